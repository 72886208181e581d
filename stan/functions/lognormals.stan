/**
 * One normal of a mixture that stands for log(exp(a) + exp(b)), where a and b are normal.
 *
 * The sum is far from lognormal when their variances differ. But it bends only along a - b, so
 * that is cut into narrow, overlapping slices, within each of which a second-order expansion holds.
 *
 * @param a its mean and variance, as two columns
 * @param b the same
 * @param slice the middle of the slice, as a z-score of a - b
 * @param slice_variance the slice's variance on that scale
 * @return the normal's mean and variance, as two columns
 */
matrix add_lognormals(matrix a, matrix b, vector slice, real slice_variance) {
  vector[rows(a)] spread = a[ : , 2] + b[ : , 2];
  vector[rows(a)] step = slice ./ sqrt(spread);
  vector[rows(a)] gap = a[ : , 1] - b[ : , 1] + spread .* step;
  vector[rows(a)] share = inv_logit(gap);
  vector[rows(a)] bend = share .* (1 - share) .* spread * (slice_variance / 2);
  vector[rows(a)] lean = share .* spread - b[ : , 2];
  return append_col(b[ : , 1] - b[ : , 2] .* step + log1p_exp(gap) + bend,
                    (a[ : , 2] .* b[ : , 2] + slice_variance * square(lean)) ./ spread + 2 * square(bend));
}
