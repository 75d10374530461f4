data { int N; vector[N] y; }
transformed data { real first = variance(y); }
parameters { real mu; real<lower=0> omega; real<lower=0, upper=1> alpha; real<lower=0, upper=1> w; }
model {
  real beta = w * (1 - alpha);
  vector[N] news = omega + alpha * square(y - mu);
  vector[N] level;
  level[1] = first;
  for (t in 2:N) level[t] = news[t - 1] + beta * level[t - 1];
  y ~ normal(mu, sqrt(level));
  target += log1m(alpha);
}
