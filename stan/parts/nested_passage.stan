// Sends the adults upstream, given passage_mean: year by upper unit, on the logit scale.
// Counts are continuous here, so the binomial's noise is added to the logit's variance.
matrix[n_years, n_units] entering = fewest;
matrix[n_years, n_units] spawners = rep_matrix(0, n_years, n_units);
real passage_log_density = dot_product(is_free[ : , 1], log_extra_adults)
                           - dot_product(1 - is_free[ : , 1], square(log_extra_adults)) / 2;
entering[ : , 1] = fewest[ : , 1] + is_free[ : , 1] .* exp(log_extra_adults);
spawners[ : , 1] = entering[ : , 1] - removed[ : , 1];
for (u in 2 : n_units) {
  vector[n_years] pool = spawners[ : , below[u]];
  vector[n_years] centre = passage_mean[ : , u - 1];
  vector[n_years] spread = sqrt(square(passage_sd[u - 1]) + (2 + 2 * cosh(centre)) ./ (pool + 1));
  vector[n_years] free = is_free[ : , u];
  vector[n_years] lowest = logit((fewest[ : , u] + 0.5) ./ (pool + 1));
  vector[n_years] highest = logit((pool - held_back[ : , u] + 0.5) ./ (pool + 1)) + (1 - free);

  // An uncounted logit is sampled as a z-score, then bent softly into its legal range.
  vector[n_years] unbent = centre + spread .* passage_z[ : , u - 1];
  vector[n_years] above_lowest = 4 * (unbent - lowest);
  vector[n_years] above_highest = 4 * (unbent - highest);
  vector[n_years] logit_share = lowest + free .* (log1p_exp(above_lowest) - log1p_exp(above_highest)) / 4;
  vector[n_years] passed = fewest[ : , u]
                           + free .* ((pool + 1) .* inv_logit(logit_share) - 0.5 - fewest[ : , u]);
  passage_log_density += -dot_product(is_open[ : , u], square((logit_share - centre) ./ spread)) / 2
    + dot_product(free, log_inv_logit(above_lowest) + log1m_inv_logit(above_highest)
                        + log1m_exp(4 * (lowest - highest)))
    + dot_product(is_open[ : , u] - free, log((inv(passed + 0.5) + inv(pool - passed + 0.5)) ./ spread))
    - dot_product(1 - free, square(passage_z[ : , u - 1])) / 2;

  entering[ : , u] = passed;
  spawners[ : , u] = passed - removed[ : , u];
  spawners[ : , below[u]] = pool - passed;
}

vector[n_redds] log_expected_redds = log_fraction;
if (n_unrecorded > 0) {
  log_expected_redds[unrecorded_count] = log_inv_logit(unrecorded_logit + unrecorded_sd .* fraction_z);
}
log_expected_redds += log(to_vector(spawners)[redd_cell] .* redds_per_spawner[redd_zone]
                          .* append_row(1, method_effect)[redd_method]);
