// A normal regression with one smooth, whose penalised columns are Z.
data {
  int centred; int N; int K; vector[N] y; matrix[N, 2] X; matrix[N, K] Z;
  vector[2] prior_mean; vector[2] prior_sd; real sigma_rate; real scale;
}
parameters { vector[2] beta; real<lower=0> sigma; real<lower=0> tau; vector[K] z; }
transformed parameters { vector[K] effects = centred ? z : tau * z; }
model {
  if (centred) z ~ normal(0, tau); else z ~ std_normal();
  beta ~ normal(prior_mean, prior_sd); sigma ~ exponential(sigma_rate); tau ~ student_t(3, 0, scale);
  y ~ normal(X * beta + Z * effects, sigma);
}
