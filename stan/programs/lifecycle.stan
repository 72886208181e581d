// The life cycle of units that lie side by side (Dauphin 2009, chapter 4), run backwards:
// spawners are the parameters, and catches are added back to reach pre-fishery abundance.
// Matrices are year by unit. A "cell" indexes one of them flattened by column.
functions {
  #include fisheries.stan
  #include recruitment.stan
  #include redds.stan
}
data {
  int<lower=2> n_years;
  int<lower=1> n_units;
  vector<lower=0>[n_units] good_habitat;
  vector<lower=0>[n_units] poor_habitat;
  int<lower=1> n_lags;
  array[n_lags] int<lower=1> lags;
  int<lower=2> n_initial; // fry years up to and including the first year

  // Catches. Slots: each unit above its counter, all units above, each unit below, each group.
  int<lower=0> n_groups;
  matrix<lower=0, upper=1>[n_groups, n_units] group_members; // smallest group first
  int<lower=1> n_slots;
  array[3] vector<lower=0>[n_years * n_slots] known_catch; // local, mixed, mostly local
  int<lower=0> n_unknown;
  array[n_unknown] int<lower=1> unknown_cell;
  array[n_unknown] int<lower=1, upper=3> unknown_origin;
  vector[n_unknown] unknown_log_centre;
  vector<lower=0>[n_unknown] unknown_log_sd;
  vector<lower=0>[n_unknown] unknown_inverse_cap; // a catch cannot exceed a count; 0 for no cap

  // Counters
  matrix<lower=0>[n_years, n_units] full_count; // 0 where there is none
  matrix<lower=0, upper=1>[n_years, n_units] uncounted;
  int<lower=0> n_counters; // units with a partial counter
  int<lower=0> n_partial;
  array[n_partial] int<lower=1> partial_cell;
  array[n_partial] int<lower=1, upper=n_counters> partial_counter;
  vector[n_partial] log_partial_count;
  int<lower=0> n_free; // cells with no count of either kind
  array[n_free] int<lower=1> free_cell;
  int<lower=0> n_open; // years with no count in any unit
  array[n_open] int<lower=1, upper=n_years> open_year;

  // Redds
  int<lower=0> n_redds;
  array[n_redds] int<lower=1> redd_cell;
  vector<lower=0>[n_redds] redds;
  vector<upper=0>[n_redds] log_fraction; // 0 where it is unknown
  int<lower=0> n_survey_groups;
  int<lower=0> n_recorded;
  vector[n_recorded] recorded_logit;
  array[n_recorded] int<lower=1, upper=n_survey_groups> recorded_group;
  int<lower=0> n_unrecorded;
  array[n_unrecorded] int<lower=1, upper=n_redds> unrecorded_count;
  array[n_unrecorded] int<lower=1, upper=n_survey_groups> unrecorded_group;
  real<lower=0> least_fraction_sd;

  // Fry densities, whose errors are their own plus one that they share
  int<lower=1> n_fry;
  array[n_fry] int<lower=1> fry_cell;
  vector[n_fry] observed_log_fry;
  vector<lower=0>[n_fry] fry_precision;
  real<lower=0> fry_shared_variance;

  vector[n_units] rough_log_spawners; // each unit's usual level, from the raw counts

  // These only shift the sampler's coordinates; the posterior is the same for any
  vector[n_partial] rough_log_escapement;
  matrix[n_years, n_units] yardstick; // weights on a year's counted units, or else on all
  matrix[n_units, n_units - 1] contrasts; // orthonormal, each summing to zero

  // Priors
  real<lower=0> highest_fry_per_spawner;
  real<lower=0, upper=1> highest_mixed_share;
  vector[2] prior_fry_per_spawner_share;
  vector[2] prior_typical_ceiling;
  vector[2] prior_ceiling_sd;
  vector[2] prior_fry_sd;
  vector[2] prior_initial_spawners;
  vector[2] prior_good_to_poor_ratio;
  vector[2] prior_initial_survival;
  vector[2] prior_survival_step_sd;
  vector[2] prior_unit_survival_sd;
  vector[2] prior_return_sd;
  vector[2] prior_mixed_share;
  vector[2] prior_mostly_local_share;
  vector[2] prior_counter_efficiency;
  vector[2] prior_counter_sd;
  vector[2] prior_redds_per_spawner;
  vector[2] prior_ratio_cv;
  vector[2] prior_fraction_sd;
}
transformed data {
  vector[n_units] ones = rep_vector(1, n_units);
  vector[n_years] counted_total = full_count * ones;
  vector[n_years] n_uncounted = uncounted * ones;
  vector[n_years * n_units] has_redds = rep_vector(0, n_years * n_units);
  vector[n_years] is_open = rep_vector(0, n_years);
  real counting_variance = sum(inv(redds + 0.5)) / max(n_redds, 1);
  if (n_redds > 0) {
    has_redds[redd_cell] = rep_vector(1, n_redds);
  }
  if (n_open > 0) {
    is_open[open_year] = rep_vector(1, n_open);
  }
  // Eigenvectors and eigenvalues of a random walk's precision matrix
  vector[n_years] frequency = pi() * linspaced_vector(n_years, 0, n_years - 1) / n_years;
  vector[n_years] roughness = 2 - 2 * cos(frequency);
  matrix[n_years, n_years] cosines = sqrt(2.0 / n_years)
                                     * cos(linspaced_vector(n_years, 0.5, n_years - 0.5) * frequency');
  cosines[ : , 1] = rep_vector(inv_sqrt(n_years), n_years);
}
parameters {
  // Spawners to fry
  real<lower=0, upper=1> fry_per_spawner_share;
  vector[n_units] log_ceiling; // log d_max
  real<lower=0> ceiling_sd; // sigma_dmax
  real<lower=0> fry_sd; // sigma_d
  real<lower=0> good_to_poor_ratio; // 1 / rho
  matrix[n_initial, n_units] initial_z; // spawners before the first year
  matrix[n_initial + n_years, n_units] fry_z;

  // Fry to returns
  simplex[n_lags] return_share; // p_J
  vector[n_years] year_z;
  real<lower=0> survival_step_sd; // sigma_gamma
  vector[n_units - 1] unit_contrast;
  real<lower=0> unit_survival_sd; // sigma_nu
  real<lower=0> return_sd; // sigma_PFA

  // Fisheries
  real<lower=0, upper=1> mixed_share;
  real<lower=0, upper=1> mostly_local_share;
  vector[n_unknown] catch_z;

  // Spawners and their observation
  vector[n_open] year_level;
  vector[n_free] free_z;
  vector[n_partial] partial_z;
  vector<lower=0, upper=1>[n_counters] counter_efficiency; // p_N
  real<lower=0> counter_sd; // sigma_N
  real<lower=0> redds_per_spawner; // mu_kappa
  real<lower=0> ratio_cv;
  vector[n_survey_groups] mean_logit_fraction; // logit mu_p
  real<lower=least_fraction_sd> fraction_sd; // sigma_p
  vector[n_unrecorded] fraction_z;
}
transformed parameters {
  real max_fry_per_spawner = highest_fry_per_spawner * fry_per_spawner_share; // a_d
  vector[n_units] habitat = good_habitat + poor_habitat / good_to_poor_ratio; // W
  vector[3] local_share = [1, highest_mixed_share * mixed_share,
                           1 - (1 - highest_mixed_share * mixed_share) * (1 - mostly_local_share)]';
  vector[n_unknown] unknown_catch = inv(exp(-unknown_log_centre - unknown_log_sd .* catch_z)
                                        + unknown_inverse_cap);
  matrix[n_years, n_units] spawners;
  matrix[n_years, n_units] adults; // at the counters
  matrix[n_years, n_units] pre_fishery;
  matrix[n_initial + n_years, n_units] fry_density;
  vector[n_units] unit_effect; // nu
  vector[n_years] year_effect; // gamma
  matrix[n_years, n_units] return_residual; // epsilon
  vector[n_redds] log_surveyed = log_fraction;
  real log_jacobian;

  if (n_unrecorded > 0) {
    log_surveyed[unrecorded_count] = log_inv_logit(mean_logit_fraction[unrecorded_group]
                                                   + fraction_sd * fraction_z);
  }
  {
    vector[n_years * n_slots] flat = known_catch[1] + local_share[2] * known_catch[2]
                                     + local_share[3] * known_catch[3];
    for (k in 1 : n_unknown) {
      flat[unknown_cell[k]] += local_share[unknown_origin[k]] * unknown_catch[k];
    }
    matrix[n_years, n_slots] taken = to_matrix(flat, n_years, n_slots);
    matrix[n_years, n_units] taken_above = taken[ : , 1 : n_units];
    vector[n_years] pooled = taken[ : , n_units + 1];
    matrix[n_years, n_units] taken_below = taken[ : , (n_units + 2) : (2 * n_units + 1)];

    matrix[n_initial, n_units] initial = exp(rep_matrix(rough_log_spawners', n_initial)
                                             + prior_initial_spawners[1]
                                             + prior_initial_spawners[2] * initial_z);
    vector[n_units] slope = max_fry_per_spawner ./ habitat;
    matrix[n_initial + n_years, n_units] ceiling = rep_matrix(exp(log_ceiling)', n_initial + n_years);
    matrix[n_initial + n_years, n_units] fry_noise = exp(fry_sd * fry_z);
    // The data fix survival x fry far better than either, so that product is what is sampled.
    vector[n_units] rough_log_yield = -log(exp(rough_log_spawners - log_ceiling) ./ habitat
                                           + 1 / max_fry_per_spawner);
    unit_effect = contrasts * unit_contrast - (rough_log_yield - mean(rough_log_yield));
    vector[n_units] unit_scale = habitat .* exp(unit_effect);

    // Spawners are sampled about a first guess at what the fry would give. Without this,
    // return_sd and fry_sd form a funnel with them.
    vector[n_years] level = rep_vector(0, n_years);
    if (n_open > 0) {
      level[open_year] = year_level;
    }
    vector[n_years * n_units] log_spawners = to_vector(rep_matrix(level, n_units)
                                                       + rep_matrix(rough_log_spawners', n_years));
    if (n_partial > 0) {
      log_spawners[partial_cell] = log_partial_count + rough_log_escapement + counter_sd * partial_z
                                   - log(counter_efficiency[partial_counter]);
    }
    log_jacobian = n_partial * log(counter_sd);
    if (n_free > 0) {
      matrix[n_years, n_units] guess = (to_matrix(exp(log_spawners), n_years, n_units) + taken_above)
                                       .* uncounted + full_count;
      matrix[n_initial + n_years, n_units] fry = fry_noise .* beverton_holt(
        diag_post_multiply(append_row(initial, guess - taken_above), slope), ceiling);
      matrix[n_years, n_units] misfit = log(
        before_group_fisheries(guess + taken_below, taken, group_members)[ : , 1 : n_units]
        ./ diag_post_multiply(lagged_sum(fry, lags, return_share, n_initial, n_years), unit_scale));
      misfit -= rep_matrix((misfit .* yardstick) * ones, n_units);
      // The guess then moves towards the redds, as far as they are the more precise. In an open
      // year only the differences between units move, and year_level sets the rest.
      real redd_precision = mean(has_redds) / (square(ratio_cv) + counting_variance);
      real spread = inv_sqrt(inv(square(return_sd) + 0.005) + redd_precision);
      vector[n_years * n_units] guessed = log_spawners - to_vector(misfit);
      if (n_redds > 0) {
        vector[n_years * n_units] gap = rep_vector(0, n_years * n_units);
        gap[redd_cell] = log(redds + 0.5) - log_surveyed - log(redds_per_spawner) - guessed[redd_cell];
        gap -= to_vector(rep_matrix(is_open .* (to_matrix(gap, n_years, n_units) * ones) / n_units, n_units));
        guessed += square(spread) * redd_precision * gap;
      }
      log_spawners[free_cell] = guessed[free_cell] + spread * free_z;
      // An open year has one coordinate too many: its mean free_z is given a density of its own.
      vector[n_years * n_units] all_z = rep_vector(0, n_years * n_units);
      all_z[free_cell] = free_z;
      log_jacobian += (n_free - n_open) * log(spread);
      if (n_open > 0) {
        log_jacobian -= dot_self((to_matrix(all_z, n_years, n_units) * ones)[open_year]) / (2 * n_units);
      }
    }

    // From spawners back to the sea
    matrix[n_years, n_units] left = (to_matrix(exp(log_spawners), n_years, n_units) + taken_above)
                                    .* uncounted;
    vector[n_years] total = total_before_fishery(left * ones, counted_total, pooled);
    vector[n_years] escapement = 1 - pooled ./ total;
    adults = diag_pre_multiply(inv(escapement), left) + full_count;
    spawners = diag_pre_multiply(escapement, adults) - taken_above;
    matrix[n_years, n_units + 1] at_sea = before_group_fisheries(adults + taken_below,
                                                                 taken, group_members);
    pre_fishery = at_sea[ : , 1 : n_units];
    log_jacobian += dot_product(log_spawners, to_vector(uncounted)) + sum(at_sea[ : , n_units + 1])
                    - dot_product(n_uncounted - 1, log(escapement))
                    - sum(log1m(pooled .* counted_total ./ square(total)));

    // From spawners on to fry and returns
    fry_density = fry_noise .* beverton_holt(diag_post_multiply(append_row(initial, spawners), slope),
                                             ceiling);
    matrix[n_years, n_units] log_pre_fishery = log(pre_fishery);
    matrix[n_years, n_units] log_survival = log_pre_fishery - log(diag_post_multiply(
      lagged_sum(fry_density, lags, return_share, n_initial, n_years), unit_scale));

    // The year effects are sampled about their conditional mean, in the cosine basis in which a
    // random walk is independent. That removes their funnels with return_sd and survival_step_sd.
    real own_precision = n_units / square(return_sd);
    vector[n_years] precision = own_precision + roughness / square(survival_step_sd);
    vector[n_years] own = ((log_survival * ones)' * cosines)' / n_units;
    year_effect = cosines * (own_precision * own ./ precision + year_z ./ sqrt(precision));
    return_residual = log_survival - rep_matrix(year_effect, n_units);
    log_jacobian += -sum(log(precision)) / 2 - sum(log_pre_fishery);
  }
}
model {
  target += log_jacobian;

  // Spawners to fry. The mean log ceiling is integrated out.
  fry_per_spawner_share ~ beta(prior_fry_per_spawner_share[1], prior_fry_per_spawner_share[2]);
  target += -dot_self(log_ceiling - mean(log_ceiling)) / (2 * square(ceiling_sd))
            - (n_units - 1) * log(ceiling_sd);
  target += normal_lpdf(mean(log_ceiling) | prior_typical_ceiling[1],
                        sqrt(square(prior_typical_ceiling[2]) + square(ceiling_sd) / n_units));
  ceiling_sd ~ lognormal(prior_ceiling_sd[1], prior_ceiling_sd[2]);
  fry_sd ~ lognormal(prior_fry_sd[1], prior_fry_sd[2]);
  good_to_poor_ratio ~ lognormal(prior_good_to_poor_ratio[1], prior_good_to_poor_ratio[2]);
  to_vector(initial_z) ~ std_normal();
  to_vector(fry_z) ~ std_normal();

  // Fry to returns
  return_share ~ dirichlet(rep_vector(2, n_lags));
  target += normal_lpdf(year_effect[1] | prior_initial_survival[1], prior_initial_survival[2]);
  target += normal_lpdf(year_effect[2 : n_years] | year_effect[1 : (n_years - 1)], survival_step_sd);
  target += -dot_self(unit_effect) / (2 * square(unit_survival_sd))
            - (n_units - 1) * log(unit_survival_sd);
  target += normal_lpdf(to_vector(return_residual) | 0, return_sd);
  survival_step_sd ~ lognormal(prior_survival_step_sd[1], prior_survival_step_sd[2]);
  unit_survival_sd ~ lognormal(prior_unit_survival_sd[1], prior_unit_survival_sd[2]);
  return_sd ~ lognormal(prior_return_sd[1], prior_return_sd[2]);

  // Fisheries
  mixed_share ~ beta(prior_mixed_share[1], prior_mixed_share[2]);
  mostly_local_share ~ beta(prior_mostly_local_share[1], prior_mostly_local_share[2]);
  catch_z ~ std_normal();

  // Partial counters
  counter_efficiency ~ beta(prior_counter_efficiency[1], prior_counter_efficiency[2]);
  counter_sd ~ lognormal(prior_counter_sd[1], prior_counter_sd[2]);
  if (n_partial > 0) {
    log_partial_count ~ normal(log(counter_efficiency[partial_counter]
                                   .* to_vector(adults)[partial_cell]), counter_sd);
  }

  // Redds
  redds_per_spawner ~ lognormal(prior_redds_per_spawner[1], prior_redds_per_spawner[2]);
  ratio_cv ~ lognormal(prior_ratio_cv[1], prior_ratio_cv[2]);
  mean_logit_fraction ~ logistic(0, 1);
  fraction_sd ~ lognormal(prior_fraction_sd[1], prior_fraction_sd[2]);
  fraction_z ~ std_normal();
  if (n_recorded > 0) {
    recorded_logit ~ normal(mean_logit_fraction[recorded_group], fraction_sd);
  }
  if (n_redds > 0) {
    target += redd_log_likelihood(redds, log(redds_per_spawner * to_vector(spawners)[redd_cell])
                                         + log_surveyed, inv_square(ratio_cv));
  }

  // Fry densities, with the shared error integrated out
  {
    vector[n_fry] error = observed_log_fry - log(to_vector(fry_density)[fry_cell]);
    target += -(dot_product(fry_precision, square(error))
                - square(dot_product(fry_precision, error)) * fry_shared_variance
                  / (1 + fry_shared_variance * sum(fry_precision))) / 2;
  }
}
