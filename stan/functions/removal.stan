/**
 * Log of the share of a site's fish that each removal pass takes.
 *
 * @param first logit capture probability of the first pass, by site
 * @param decline drop in logit capture probability from one pass to the next
 * @param n_passes number of passes
 * @return site by pass
 */
matrix log_share_by_pass(vector first, real decline, int n_passes) {
  matrix[rows(first), n_passes] share;
  vector[rows(first)] log_left = rep_vector(0, rows(first));
  for (pass in 1 : n_passes) {
    vector[rows(first)] logit_capture = first - (pass - 1) * decline;
    share[ : , pass] = log_left + log_inv_logit(logit_capture);
    log_left += log1m_inv_logit(logit_capture);
  }
  return share;
}
