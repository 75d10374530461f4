// The references of latent.R, in their non-centred forms. `kind` is 1 for the volatility model and
// 2 for the sparse regression.
data {
  int<lower=1, upper=2> kind;
  int N;
  int P;
  vector[N] y;
  array[N] int outcome;
  matrix[N, P] X;
}
parameters {
  array[kind == 1] real mu;
  array[kind == 1] real<lower=-1, upper=1> phi;
  real<lower=0> scale;
  vector<lower=0>[P] lambda;
  vector[kind == 1 ? N : P] z;
}
transformed parameters {
  vector[kind == 1 ? N : P] effect = scale * z;
  if (kind == 1) {
    effect[1] /= sqrt(1 - square(phi[1]));
    for (t in 2:N) effect[t] += phi[1] * effect[t - 1];
    effect += mu[1];
  } else {
    effect = effect .* lambda;
  }
}
model {
  z ~ normal(0, 1);
  if (kind == 1) {
    y ~ normal(0, exp(effect / 2));
    mu ~ normal(0, 10);
    scale ~ normal(0, 1);
    target += beta_lpdf((phi[1] + 1) / 2 | 20, 1.5);
  } else {
    outcome ~ bernoulli_logit(X * effect);
    scale ~ gamma(0.5, 0.5);
    lambda ~ gamma(0.5, 0.5);
  }
}
