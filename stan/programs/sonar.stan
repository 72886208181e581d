// Sonar lengths as a mixture of age classes whose own distributions are uncertain.
// Each class is its reference density, tilted by as much as its sample size allows.
data {
  int<lower=1> n_bins;
  int<lower=1, upper=n_bins> first_recorded; // fish in lower bins go unrecorded
  vector<lower=0>[n_bins - first_recorded + 1] fish;

  int<lower=1> n_classes;
  matrix[n_bins, n_classes] log_reference;
  // Change in log density for one standard error in mean, spread, skew and so on
  int<lower=1> n_tilts;
  array[n_tilts] matrix[n_bins, n_classes] sample_tilt;
  // The same for the calibration's slope and CV, which all classes share
  array[2] matrix[n_bins, n_classes] calibration_tilt;

  int<lower=1> n_components;
  matrix<lower=0>[n_classes, n_components] pooling;
  int<lower=1> n_species;
  matrix<lower=0, upper=1>[n_species, n_components] species_members;

  vector<lower=0>[n_components] concentration; // Dirichlet, within each species
  vector[2] prior_unexplained_share;
  vector[2] prior_misfit;

  // The sampler's coordinates are whitened with these; the posterior is the same for any
  int<lower=1> n_parameters;
  vector[n_parameters] centre;
  matrix[n_parameters, n_parameters] whitening;
}
transformed data {
  int n_recorded = rows(fish);
  vector[n_species] species_size = species_members * concentration;
}
parameters {
  vector[n_parameters] whitened;
  real<lower=0> misfit; // extra variance of the binned counts, as a multiple of the multinomial's
}
transformed parameters {
  vector[n_parameters] theta = centre + whitening * whitened;
  real unexplained_share = inv_logit(theta[1]); // spread evenly over all lengths
  vector[2] calibration_z = theta[2 : 3];
  vector[n_components] log_weight = theta[4 : (3 + n_components)];
  // Close to standard normal, but never beyond three: sampling error cannot explain more.
  matrix[n_classes, n_tilts] sample_z = to_matrix(3 * tanh(theta[(4 + n_components) : n_parameters] / 2.7),
                                                  n_classes, n_tilts);
  vector[n_components] share = softmax(log_weight);
  matrix[n_recorded, n_components] component;
  {
    matrix[n_bins, n_classes] log_density = log_reference + calibration_z[1] * calibration_tilt[1]
                                            + calibration_z[2] * calibration_tilt[2];
    for (j in 1 : n_tilts) {
      log_density += diag_post_multiply(sample_tilt[j], sample_z[ : , j]);
    }
    matrix[n_bins, n_classes] density = exp(log_density);
    matrix[n_recorded, n_components] pooled = density[first_recorded : n_bins]
      * diag_pre_multiply(inv(rep_row_vector(1, n_bins) * density)', pooling);
    component = diag_post_multiply(pooled, inv(rep_row_vector(1, n_recorded) * pooled)');
  }
}
model {
  // Uniform over species, so one with many age classes is no likelier beforehand than one with few.
  target += dot_product(concentration, log_weight) - sum(exp(log_weight));
  target += dot_product(1 - species_size, log(species_members * share));
  target += prior_unexplained_share[1] * log_inv_logit(theta[1])
            + prior_unexplained_share[2] * log1m_inv_logit(theta[1]);
  target += -(dot_self(theta[(4 + n_components) : n_parameters]) + dot_self(calibration_z)) / 2;

  // Dirichlet-multinomial. References that do not suit the run then widen the intervals, where a
  // multinomial would bend them out of all recognition to fit thousands of fish.
  misfit ~ lognormal(prior_misfit[1], prior_misfit[2]);
  real total = sum(fish) / (misfit + 1e-3);
  vector[n_recorded] expected = total * ((1 - unexplained_share) * (component * share)
                                         + unexplained_share / n_recorded);
  target += sum(lgamma(fish + expected) - lgamma(expected)) + lgamma(total) - lgamma(total + sum(fish));
}
