data { int centred; int N; vector[N] y; }
parameters { real mu; real<lower=-1, upper=1> phi; real<lower=0> sigma; vector[N] z; }
transformed parameters {
  vector[N] h = z;
  if (!centred) {
    h = sigma * z;
    h[1] /= sqrt(1 - square(phi));
    for (t in 2:N) h[t] += phi * h[t - 1];
    h += mu;
  }
}
model {
  if (centred) {
    z[1] ~ normal(mu, sigma / sqrt(1 - square(phi)));
    z[2:N] ~ normal(mu + phi * (z[1:(N - 1)] - mu), sigma);
  } else {
    z ~ std_normal();
  }
  y ~ normal(0, exp(h / 2));
  mu ~ normal(0, 10); sigma ~ std_normal();
  target += beta_lpdf((phi + 1) / 2 | 20, 1.5);
}
