/**
 * The Beverton-Holt curve, cell by cell.
 *
 * @param unlimited the density that would result with no competition
 * @param ceiling the density that is approached as that grows
 */
matrix beverton_holt(matrix unlimited, matrix ceiling) {
  return unlimited .* ceiling ./ (unlimited + ceiling);
}

/**
 * For each of the `n_years` rows from `first` on, a weighted sum of earlier rows.
 *
 * @param cohorts year by unit
 * @param lags how many rows earlier
 * @param share the weight of each lag
 */
matrix lagged_sum(matrix cohorts, array[] int lags, vector share, int first, int n_years) {
  matrix[n_years, cols(cohorts)] total = rep_matrix(0, n_years, cols(cohorts));
  for (k in 1 : size(lags)) {
    total += share[k] * cohorts[(first - lags[k]) : (first - lags[k] + n_years - 1)];
  }
  return total;
}
