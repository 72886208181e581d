/**
 * Adults in all units before a fishery that takes the same share from each, when some units were
 * counted before it and the others are known after it. This is the larger root of
 * total = left + counted * (1 - taken / total) + taken.
 *
 * @param left fish left by the fishery in the units that were not counted, by year
 * @param counted fish counted before it in the other units
 * @param taken its catch
 */
vector total_before_fishery(vector left, vector counted, vector taken) {
  vector[rows(left)] all_three = left + counted + taken;
  return (all_three + sqrt(square(all_three) - 4 * counted .* taken)) / 2;
}

/**
 * Add back fisheries that each take the same share from every unit of a group.
 *
 * @param left fish left by them all, year by unit
 * @param taken yearly catches, whose last columns are those of the groups
 * @param members group by unit, with a group before any that contains it
 * @return fish before them, and in a last column each year's log Jacobian
 */
matrix before_group_fisheries(matrix left, matrix taken, matrix members) {
  matrix[rows(left), cols(left)] fish = left;
  vector[rows(left)] log_jacobian = rep_vector(0, rows(left));
  for (g in 1 : rows(members)) {
    vector[rows(left)] gain = taken[ : , cols(taken) - rows(members) + g] ./ (fish * members[g]');
    fish = fish .* (1 + gain * members[g]);
    log_jacobian += (sum(members[g]) - 1) * log1p(gain);
  }
  return append_col(fish, log_jacobian);
}
