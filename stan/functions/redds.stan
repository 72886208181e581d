/**
 * Log likelihood of redd counts whose yearly ratios are gamma: a negative binomial, less its
 * constant. Written out because the built-in is slower when embedded.
 *
 * @param log_mean log of spawners x surveyed fraction x mean redds per spawner
 * @param shape gamma shape of the yearly ratio
 */
real redd_log_likelihood(vector redds, vector log_mean, real shape) {
  vector[rows(redds)] log_odds = log_mean - log(shape);
  return dot_product(redds, log_odds) - dot_product(redds + shape, log1p_exp(log_odds))
         + sum(lgamma(redds + shape)) - rows(redds) * lgamma(shape);
}
