data { int N; int K; array[K, N] int y; }
parameters { vector<lower=0>[K] slope; vector[K] difficulty; vector[N] ability; }
model {
  slope ~ lognormal(0, 0.5); difficulty ~ normal(0, 2); ability ~ std_normal();
  for (k in 1:K) y[k] ~ bernoulli_logit(slope[k] * ability - difficulty[k]);
}
