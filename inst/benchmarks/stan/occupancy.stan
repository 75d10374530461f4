// Each site's state is summed out. The sites with a sighting are apart from the others, whose
// visits are in the order of their sites and begin at `starts`.
data {
  int S; int U; int V; int W;
  matrix[S, 2] seen_sites; matrix[U, 2] other_sites;
  matrix[V, 2] seen_visits; array[V] int y; matrix[W, 2] other_visits; array[U + 1] int starts;
}
transformed data { array[W] int columns; for (k in 1:W) columns[k] = k; }
parameters { vector[2] alpha; vector[2] beta; }
model {
  vector[U] odds = other_sites * beta;
  vector[U] missed = csr_matrix_times_vector(
    U, W, rep_vector(1, W), columns, starts, log1p_exp(other_visits * alpha));
  target += sum(log1p_exp(odds - missed)) - sum(log1p_exp(odds)) - sum(log1p_exp(-seen_sites * beta));
  y ~ bernoulli_logit_glm(seen_visits, 0, alpha);
  alpha ~ normal(0, sqrt(10)); beta ~ normal(0, sqrt(10));
}
