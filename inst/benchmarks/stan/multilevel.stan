// A multilevel regression with terms of one or two columns, under atune's kinds of default prior.
data {
  int family; // Gaussian, binomial or Poisson
  int centred; // Whether the parameters are the effects, or standard normals that stand for them
  int N; int K; int T; int W; int Q;
  matrix[N, K] X; vector[K] centres;
  vector[N] y; array[N] int count; array[N] int trials;
  array[T] int width; array[T] int levels;
  array[W, N] int effect; array[W] vector[N] Z;
  vector[K + 1] prior_mean; vector[K + 1] prior_sd; vector[W] sd_rate; real sigma_rate;
}
transformed data { matrix[N, K] shifted = X - rep_matrix(centres', N); }
parameters {
  vector[K + 1] standard;
  array[family == 1] real<lower=0> sigma;
  vector<lower=0>[W] sds;
  vector<lower=-1, upper=1>[W - T] cors;
  vector[Q] z;
}
transformed parameters {
  vector[K + 1] beta = prior_mean + prior_sd .* standard;
  vector[Q] effects = z;
  if (!centred) {
    int q = 0; int w = 0;
    for (t in 1:T) {
      int J = levels[t];
      effects[(q + 1):(q + J)] = sds[w + 1] * z[(q + 1):(q + J)];
      if (width[t] == 2) {
        real r = cors[w - t + 2];
        effects[(q + J + 1):(q + 2 * J)] =
          sds[w + 2] * (r * z[(q + 1):(q + J)] + sqrt(1 - r^2) * z[(q + J + 1):(q + 2 * J)]);
      }
      q += J * width[t]; w += width[t];
    }
  }
  if (K > 0) beta[1] -= dot_product(centres, beta[2:]);
}
model {
  vector[N] eta = effects[effect[1]] + (prior_mean[1] + prior_sd[1] * standard[1]);
  if (K > 0) eta += shifted * beta[2:];
  for (w in 2:W) eta += effects[effect[w]] .* Z[w];
  standard ~ std_normal();
  if (centred) {
    int q = 0; int w = 0;
    for (t in 1:T) {
      int J = levels[t];
      z[(q + 1):(q + J)] ~ normal(0, sds[w + 1]);
      if (width[t] == 2) {
        real r = cors[w - t + 2];
        z[(q + J + 1):(q + 2 * J)] ~
          normal(r * sds[w + 2] / sds[w + 1] * z[(q + 1):(q + J)], sds[w + 2] * sqrt(1 - r^2));
      }
      q += J * width[t]; w += width[t];
    }
  } else {
    z ~ std_normal();
  }
  sds ~ exponential(sd_rate); sigma ~ exponential(sigma_rate);
  if (family == 1) y ~ normal(eta, sigma[1]);
  if (family == 2) count ~ binomial_logit(trials, eta);
  if (family == 3) count ~ poisson_log(eta);
}
