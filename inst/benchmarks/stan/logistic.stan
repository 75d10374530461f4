data { int N; int K; matrix[N, K] X; array[N] int y; real scale; }
parameters { real alpha; vector[K] beta; }
model {
  alpha ~ normal(0, scale); beta ~ normal(0, scale);
  y ~ bernoulli_logit_glm(X, alpha, beta);
}
