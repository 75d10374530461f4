# Typical JAGS models, as their users write them, on synthetic data. Each has its `text`, its
# `data`, the `inits` that JAGS needs, the `leading` nodes by which speed is judged, and some
# `states`.

jags_case <- function(text, data, leading, states = NULL, inits = list()) {
  list(text = text, data = data, leading = leading, states = states, inits = inits)
}

coin <- function(p) stats::rbinom(length(p), 1, p)

occupancy <- function(sites = 250, visits = 4) {
  x <- stats::rnorm(sites)
  wind <- matrix(stats::rnorm(sites * visits), sites)
  y <- matrix(coin(coin(stats::plogis(0.3 + x)) * stats::plogis(-0.5 - 0.8 * wind)), sites)
  y[sample(length(y), 50)] <- NA
  jags_case("model {
    for (k in 1:2) {
      alpha[k] ~ dnorm(0, 0.1)
      beta[k] ~ dnorm(0, 0.1)
    }
    for (i in 1:M) {
      z[i] ~ dbern(psi[i])
      logit(psi[i]) <- beta[1] + beta[2] * x[i]
      for (j in 1:J) {
        y[i, j] ~ dbern(z[i] * p[i, j])
        logit(p[i, j]) <- alpha[1] + alpha[2] * wind[i, j]
      }
    }
    occupied <- sum(z[])
  }", list(y = y, x = x, wind = wind, M = sites, J = visits), c("alpha", "beta", "occupied"),
    "z[1:30]", list(z = rep(1, sites))
  )
}

dynamic_occupancy <- function(sites = 150, visits = 3, years = 8) {
  z <- matrix(coin(rep(0.5, sites)), sites, years)
  for (t in 2:years) z[, t] <- coin(ifelse(z[, t - 1] == 1, 0.75, 0.2))
  y <- array(coin(0.35 * z[, rep(seq_len(years), each = visits)]), c(sites, visits, years))
  jags_case("model {
    psi1 ~ dunif(0, 1)
    for (k in 1:(nyear - 1)) {
      phi[k] ~ dunif(0, 1)
      gamma[k] ~ dunif(0, 1)
    }
    for (k in 1:nyear) {
      p[k] ~ dunif(0, 1)
      n.occ[k] <- sum(z[1:nsite, k])
    }
    for (i in 1:nsite) {
      z[i, 1] ~ dbern(psi1)
      for (k in 2:nyear) {
        muZ[i, k] <- z[i, k - 1] * phi[k - 1] + (1 - z[i, k - 1]) * gamma[k - 1]
        z[i, k] ~ dbern(muZ[i, k])
      }
      for (j in 1:nrep) {
        for (k in 1:nyear) {
          y[i, j, k] ~ dbern(z[i, k] * p[k])
        }
      }
    }
  }", list(y = y, nsite = sites, nrep = visits, nyear = years),
    c("psi1", "phi", "gamma", "p", "n.occ"), sprintf("z[1:4,1:%d]", years),
    list(z = matrix(1, sites, years))
  )
}

n_mixture <- function(sites = 150, visits = 3) {
  x <- stats::rnorm(sites)
  wind <- matrix(stats::rnorm(sites * visits), sites)
  abundance <- stats::rpois(sites, exp(1.5 + 0.5 * x))
  y <- matrix(stats::rbinom(sites * visits, abundance, stats::plogis(-0.3 - 0.6 * wind)), sites)
  jags_case("model {
    for (k in 1:2) {
      alpha[k] ~ dnorm(0, 0.1)
      beta[k] ~ dnorm(0, 0.1)
    }
    for (i in 1:M) {
      N[i] ~ dpois(lambda[i])
      log(lambda[i]) <- beta[1] + beta[2] * x[i]
      for (j in 1:J) {
        C[i, j] ~ dbin(p[i, j], N[i])
        logit(p[i, j]) <- alpha[1] + alpha[2] * wind[i, j]
      }
    }
    total <- sum(N[])
  }", list(C = y, x = x, wind = wind, M = sites, J = visits), c("alpha", "beta", "total"),
    "N[1:20]", list(N = apply(y, 1, max) + 1)
  )
}

# Cormack, Jolly and Seber's model, with survival that varies in time.
capture_recapture <- function(animals = 400, occasions = 8) {
  first <- sample(occasions - 1, animals, TRUE)
  alive <- y <- outer(first, seq_len(occasions), `==`) + 0
  for (t in 2:occasions) {
    alive[, t] <- alive[, t] + coin(alive[, t - 1] * 0.7)
    y[, t] <- pmax(y[, t], coin(alive[, t] * 0.45))
  }
  jags_case("model {
    p ~ dunif(0, 1)
    for (t in 1:(n.occasions - 1)) {
      phi[t] ~ dunif(0, 1)
    }
    for (i in 1:nind) {
      z[i, f[i]] <- 1
      for (t in (f[i] + 1):n.occasions) {
        z[i, t] ~ dbern(mu1[i, t])
        mu1[i, t] <- phi[t - 1] * z[i, t - 1]
        y[i, t] ~ dbern(mu2[i, t])
        mu2[i, t] <- p * z[i, t]
      }
    }
    alive <- sum(z[, n.occasions])
  }", list(y = y, f = first, nind = animals, n.occasions = occasions), c("phi", "p", "alive"),
    sprintf("z[1:30,%d]", occasions), list(z = ifelse(col(y) > first, 1, NA))
  )
}

# Two sites and death. An observation of 3 is an animal that was not seen.
multistate <- function(animals = 300, occasions = 6) {
  first <- sample(occasions - 1, animals, TRUE)
  moves <- rbind(c(0.8 * c(0.7, 0.3), 0.2), c(0.7 * c(0.4, 0.6), 0.3), c(0, 0, 1))
  z <- y <- matrix(NA, animals, occasions)
  for (i in seq_len(animals)) {
    z[i, first[i]] <- y[i, first[i]] <- sample(2, 1)
    for (t in (first[i] + 1):occasions) {
      z[i, t] <- sample(3, 1, prob = moves[z[i, t - 1], ])
      y[i, t] <- if (coin(c(0.6, 0.4, 0)[z[i, t]])) z[i, t] else 3
    }
  }
  jags_case("model {
    for (s in 1:2) {
      phi[s] ~ dunif(0, 1)
      psi[s] ~ dunif(0, 1)
      p[s] ~ dunif(0, 1)
    }
    for (i in 1:nind) {
      for (t in f[i]:(n.occasions - 1)) {
        ps[1, i, t, 1:3] <- c(phi[1] * (1 - psi[1]), phi[1] * psi[1], 1 - phi[1])
        ps[2, i, t, 1:3] <- c(phi[2] * psi[2], phi[2] * (1 - psi[2]), 1 - phi[2])
        ps[3, i, t, 1:3] <- c(0, 0, 1)
        po[1, i, t, 1:3] <- c(p[1], 0, 1 - p[1])
        po[2, i, t, 1:3] <- c(0, p[2], 1 - p[2])
        po[3, i, t, 1:3] <- c(0, 0, 1)
      }
      z[i, f[i]] <- y[i, f[i]]
      for (t in (f[i] + 1):n.occasions) {
        z[i, t] ~ dcat(ps[z[i, t - 1], i, t - 1, ])
        y[i, t] ~ dcat(po[z[i, t], i, t - 1, ])
      }
    }
  }", list(y = y, f = first, nind = animals, n.occasions = occasions), c("phi", "psi", "p"),
    sprintf("z[1:30,%d]", occasions), list(z = ifelse(col(y) > first, ifelse(y == 3, 1, y), NA))
  )
}

# A closed population whose animals differ in how easily they are caught.
augmentation <- function(size = 150, occasions = 6, augmented = 400) {
  y <- stats::rbinom(size, occasions, stats::plogis(stats::rnorm(size, -0.8, 0.7)))
  y <- c(y[y > 0], rep(0, augmented - sum(y > 0)))
  jags_case("model {
    omega ~ dunif(0, 1)
    mean.p ~ dunif(0, 1)
    sd ~ dunif(0, 3)
    tau <- 1 / (sd * sd)
    for (i in 1:M) {
      z[i] ~ dbern(omega)
      eps[i] ~ dnorm(0, tau)
      logit(p[i]) <- logit(mean.p) + eps[i]
      y[i] ~ dbin(z[i] * p[i], T)
    }
    N <- sum(z[])
  }", list(y = y, M = augmented, T = occasions), c("omega", "mean.p", "sd", "N"),
    sprintf("z[%d:%d]", augmented - 9, augmented), list(z = rep(1, augmented))
  )
}

mixture <- function(rows = 400) {
  class <- sample(2, rows, TRUE, c(0.6, 0.4))
  jags_case("model {
    for (i in 1:N) {
      z[i] ~ dcat(w[])
      y[i] ~ dnorm(mu[z[i]], tau[z[i]])
    }
    w[1:2] ~ ddirch(c(2, 2))
    for (k in 1:2) {
      mu0[k] ~ dnorm(0, 0.01)
      tau[k] ~ dgamma(2, 2)
    }
    mu[1:2] <- sort(mu0)
  }", list(y = stats::rnorm(rows, c(0, 3)[class], c(1, 0.8)[class]), N = rows), c("mu", "tau", "w"),
    "z[1:30]", list(mu0 = c(-1, 4))
  )
}

hidden_markov <- function(steps = 500) {
  z <- rep(1, steps)
  for (t in 2:steps) z[t] <- if (coin(c(0.9, 0.8)[z[t - 1]])) z[t - 1] else 3 - z[t - 1]
  jags_case("model {
    for (k in 1:2) {
      P[k, 1:2] ~ ddirch(c(1, 1))
    }
    lambda[1] ~ dgamma(1, 0.1)
    gap ~ dgamma(2, 0.5)
    lambda[2] <- lambda[1] + gap
    z[1] ~ dcat(c(0.5, 0.5))
    for (t in 2:T) {
      z[t] ~ dcat(P[z[t - 1], ])
    }
    for (t in 1:T) {
      y[t] ~ dpois(lambda[z[t]])
    }
  }", list(y = stats::rpois(steps, c(2, 5.5)[z]), T = steps), c("P", "lambda"), "z[101:130]")
}

change_point <- function(years = 112) {
  jags_case("model {
    for (t in 1:N) {
      y[t] ~ dpois(mu[t])
      log(mu[t]) <- b[1] + step(t - k) * b[2]
      prior[t] <- 1 / N
    }
    k ~ dcat(prior[])
    for (j in 1:2) {
      b[j] ~ dnorm(0, 0.01)
    }
  }", list(y = stats::rpois(years, ifelse(seq_len(years) < 41, 3, 1)), N = years), c("b", "k"))
}

# Random effects on the log odds, with the correction for trials of three arms.
network_meta_analysis <- function(trials = 30, treatments = 5) {
  arms <- sample(2:3, trials, TRUE, c(0.8, 0.2))
  t <- t(vapply(arms, function(count) sort(sample(treatments, count))[1:3], numeric(3)))
  n <- ifelse(is.na(t), NA, sample(40:200, 3 * trials, TRUE))
  eta <- stats::rnorm(trials, -1.5, 0.5) + 0.25 * t + stats::rnorm(3 * trials, 0, 0.25)
  r <- matrix(suppressWarnings(stats::rbinom(3 * trials, n, stats::plogis(eta))), trials)
  jags_case("model {
    for (i in 1:ns) {
      w[i, 1] <- 0
      delta[i, 1] <- 0
      mu[i] ~ dnorm(0, .0001)
      for (k in 1:na[i]) {
        r[i, k] ~ dbin(p[i, k], n[i, k])
        logit(p[i, k]) <- mu[i] + delta[i, k]
      }
      for (k in 2:na[i]) {
        delta[i, k] ~ dnorm(md[i, k], taud[i, k])
        md[i, k] <- d[t[i, k]] - d[t[i, 1]] + sw[i, k]
        taud[i, k] <- tau * 2 * (k - 1) / k
        w[i, k] <- delta[i, k] - d[t[i, k]] + d[t[i, 1]]
        sw[i, k] <- sum(w[i, 1:(k - 1)]) / (k - 1)
      }
    }
    d[1] <- 0
    for (k in 2:nt) {
      d[k] ~ dnorm(0, .0001)
    }
    sd ~ dunif(0, 5)
    tau <- pow(sd, -2)
    rk <- rank(d[])
    for (k in 1:nt) {
      best[k] <- equals(rk[k], nt)
    }
  }", list(r = r, n = n, t = t, na = arms, ns = trials, nt = treatments), c("d", "sd"),
    c("best", "rk")
  )
}

censored_survival <- function(rows = 400) {
  x <- cbind(1, stats::rnorm(rows), coin(rep(0.5, rows)))
  time <- (stats::rexp(rows) / exp(drop(x %*% c(-2, 0.5, -0.7))))^(1 / 1.4)
  limit <- stats::runif(rows, 1, 9)
  censored <- as.numeric(time > limit)
  jags_case("model {
    for (i in 1:N) {
      censored[i] ~ dinterval(t[i], limit[i])
      t[i] ~ dweib(shape, lambda[i])
      log(lambda[i]) <- inprod(x[i, ], beta[])
    }
    for (j in 1:3) {
      beta[j] ~ dnorm(0, 0.001)
    }
    shape ~ dgamma(0.01, 0.01)
  }", list(t = ifelse(censored, NA, time), censored = censored, limit = limit, x = x, N = rows),
    c("beta", "shape"), "t[1:30]", list(t = ifelse(censored, limit + 1, NA), shape = 1)
  )
}

# A logistic regression with gaps in a continuous and in a binary predictor.
missing_predictors <- function(rows = 400) {
  smokes <- coin(rep(0.3, rows))
  weight <- stats::rnorm(rows, 0.5 * smokes)
  y <- coin(stats::plogis(-0.5 + 0.8 * weight + smokes))
  smokes[sample(rows, 80)] <- NA
  weight[sample(rows, 80)] <- NA
  jags_case("model {
    for (i in 1:N) {
      y[i] ~ dbern(p[i])
      logit(p[i]) <- b[1] + b[2] * weight[i] + b[3] * smokes[i]
      weight[i] ~ dnorm(a[1] + a[2] * smokes[i], tau)
      smokes[i] ~ dbern(q)
    }
    for (j in 1:3) {
      b[j] ~ dnorm(0, 0.01)
    }
    for (j in 1:2) {
      a[j] ~ dnorm(0, 0.01)
    }
    tau ~ dgamma(0.001, 0.001)
    q ~ dbeta(1, 1)
  }", list(y = y, weight = weight, smokes = smokes, N = rows), c("a", "b", "q", "tau"),
    c("smokes[1:40]", "weight[1:40]")
  )
}

# Every node is conjugate here, which suits JAGS best.
growth_curves <- function(animals = 30, weeks = 5) {
  x <- seq_len(weeks) - (weeks + 1) / 2
  y <- stats::rnorm(animals, 240, 15) + outer(stats::rnorm(animals, 40, 4), x) +
    stats::rnorm(animals * weeks, 0, 6)
  jags_case("model {
    for (i in 1:N) {
      for (j in 1:T) {
        y[i, j] ~ dnorm(a[i] + b[i] * x[j], tau[1])
      }
      a[i] ~ dnorm(mu[1], tau[2])
      b[i] ~ dnorm(mu[2], tau[3])
    }
    for (k in 1:2) {
      mu[k] ~ dnorm(0, 1.0E-6)
    }
    for (k in 1:3) {
      tau[k] ~ dgamma(0.001, 0.001)
    }
  }", list(y = y, x = x, N = animals, T = weeks), c("mu", "tau"), "a[1:5]")
}

# Kuo and Mallick's indicators. Every row depends on all of them, so the sum has 256 cases.
variable_selection <- function(rows = 60, predictors = 8) {
  x <- matrix(stats::rnorm(rows * predictors), rows)
  jags_case("model {
    for (i in 1:N) {
      y[i] ~ dnorm(inprod(x[i, ], b[]), tau)
    }
    for (j in 1:P) {
      g[j] ~ dbern(0.5)
      size[j] ~ dnorm(0, 1)
      b[j] <- g[j] * size[j]
    }
    tau ~ dgamma(1, 1)
  }", list(y = stats::rnorm(rows, x[, 1] + 0.4 * x[, 2]), x = x, N = rows, P = predictors),
    c("b", "tau"), "g"
  )
}

jags_cases <- list(
  occupancy = occupancy, `dynamic occupancy` = dynamic_occupancy, `N-mixture` = n_mixture,
  `capture-recapture` = capture_recapture, `multistate capture` = multistate,
  `data augmentation` = augmentation, `finite mixture` = mixture, `hidden Markov` = hidden_markov,
  `change point` = change_point, `network meta-analysis` = network_meta_analysis,
  `censored survival` = censored_survival, `missing predictors` = missing_predictors,
  `growth curves` = growth_curves, `variable selection` = variable_selection
)

make_jags_case <- function(name, ...) {
  set.seed(1)
  jags_cases[[name]](...)
}
