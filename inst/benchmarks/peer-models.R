# The peers of peers.R. Each is a function of the seed and the number of chains, and takes 1000
# draws after 1000 of warm-up, unless a comment says otherwise.

# The SIR solver has the tolerance and the limit of steps that atune has.
stan_programs <- list(
  plain = paste(readLines("plain.stan"), collapse = "\n"),
  multilevel = paste(readLines("multilevel.stan"), collapse = "\n"),
  logistic = "
    data { int N; int K; matrix[N, K] X; int y[N]; real scale; }
    parameters { real alpha; vector[K] beta; }
    model {
      alpha ~ normal(0, scale); beta ~ normal(0, scale);
      y ~ bernoulli_logit_glm(X, alpha, beta);
    }",
  sir = "
    functions {
      real[] rates(real t, real[] y, real[] theta, real[] x_r, int[] x_i) {
        real infections = theta[1] * y[1] * y[2] / 763;
        return {-infections, infections - theta[2] * y[2]};
      }
    }
    data { int T; real times[T]; int cases[T]; }
    transformed data { real x_r[0]; int x_i[0]; }
    parameters { real<lower=0> beta; real<lower=0> gamma; real<lower=0> phi_inv; }
    model {
      real y[T, 2] = integrate_ode_rk45(
        rates, {762.0, 1.0}, 0, times, {beta, gamma}, x_r, x_i, 1e-6, 1e-6, 2000);
      beta ~ normal(1, 1); gamma ~ normal(0.4, 0.5); phi_inv ~ exponential(5);
      cases ~ neg_binomial_2(y[, 2], 1 / phi_inv);
    }",
  lotka_volterra = "
    functions {
      real[] rates(real t, real[] z, real[] theta, real[] x_r, int[] x_i) {
        return {(theta[1] - theta[2] * z[2]) * z[1], (theta[4] * z[1] - theta[3]) * z[2]};
      }
    }
    data { real ts[20]; real y_init[2]; real y[20, 2]; }
    transformed data { real x_r[0]; int x_i[0]; }
    parameters { real<lower=0> theta[4]; real<lower=0> z_init[2]; real<lower=0> sigma[2]; }
    model {
      real z[20, 2] = integrate_ode_rk45(rates, z_init, 0, ts, theta, x_r, x_i, 1e-5, 1e-3, 500);
      theta ~ normal({1.0, 0.05, 1.0, 0.05}, {0.5, 0.05, 0.5, 0.05});
      sigma ~ lognormal(-1, 1); z_init ~ lognormal(log(10), 1);
      y_init ~ lognormal(log(z_init), sigma);
      for (k in 1:2) y[, k] ~ lognormal(log(z[, k]), sigma[k]);
    }",
  item_response = "
    data { int N; int K; int y[K, N]; }
    parameters { vector<lower=0>[K] slope; vector[K] difficulty; vector[N] ability; }
    model {
      slope ~ lognormal(0, 0.5); difficulty ~ normal(0, 2); ability ~ std_normal();
      for (k in 1:K) y[k] ~ bernoulli_logit(slope[k] * ability - difficulty[k]);
    }",
  schools = "
    data { vector[8] y; vector[8] sigma; }
    parameters { vector[8] eta; real mu; real<lower=0> tau; }
    model {
      eta ~ std_normal(); mu ~ normal(0, 5); tau ~ cauchy(0, 5);
      y ~ normal(mu + tau * eta, sigma);
    }"
)

# Compiled programs are kept in the folder that ATUNE_STAN_CACHE names, if it names one.
# rstan cannot load a program twice in one process, so each is also kept in memory.
loaded_programs <- new.env()

compile_stan <- function(name) {
  if (!is.null(loaded_programs[[name]])) {
    return(loaded_programs[[name]])
  }
  file <- file.path(Sys.getenv("ATUNE_STAN_CACHE", tempdir()), paste0(name, ".rds"))
  if (file.exists(file)) {
    compiled <- readRDS(file)
  } else {
    time <- system.time(model <- stan_compiled(model_code = stan_programs[[name]]))
    compiled <- list(model = model, seconds = time[["elapsed"]])
    saveRDS(compiled, file)
  }
  message("Stan took ", round(compiled$seconds), " s to compile the ", name, " program.")
  loaded_programs[[name]] <- compiled$model
}

stan_peers <- function(name, data, ...) {
  program <- compile_stan(name)
  rstan::sampling(program, data, chains = 1, iter = 1, algorithm = "Fixed_param", refresh = 0)
  run <- function(metric) {
    function(seed, chains) {
      as.array(rstan::sampling(
        program, data, ..., seed = seed, chains = chains, refresh = 0,
        control = list(metric = metric)
      ))
    }
  }
  list(rstan = run("diag_e"), `rstan, dense` = run("dense_e"))
}

# Another version of atune needs a process of its own. This one gets the same, to compare fairly.
atune_versions <- function(make) {
  run <- function(make, seed, chains) {
    source("common.R")
    model <- make()
    atune::atune(atune::model_glm(am ~ wt, datasets::mtcars, stats::binomial()), seed = 1)
    gc()
    run <- observe_run(atune::atune(model, chains = chains, seed = seed))
    structure(unclass(posterior::as_draws_array(run$value)), seconds = run$seconds)
  }
  from <- function(library) {
    function(seed, chains) callr::r(run, list(make, seed, chains), c(library, .libPaths()))
  }
  earlier <- Sys.getenv("ATUNE_EARLIER")
  c(atune = from(NULL), earlier = if (nzchar(earlier)) from(earlier))
}

logistic_peers <- function(data) {
  loadNamespace("rstanarm")
  loadNamespace("MCMCpack")
  mode <- logistic_mode(as.matrix(data[names(data) != "y"]), data$y)
  # With the intercept as a plain column, rstanarm puts the same prior on it.
  ones <- cbind(one = 1, data)
  c(stan_peers("logistic", logistic_stan_data(data)), list(
    rstanarm = function(seed, chains) {
      as.array(rstanarm::stan_glm(
        y ~ 0 + ., stats::binomial(), ones, prior = rstanarm::normal(0, 1), mean_PPD = FALSE,
        seed = seed, chains = chains, refresh = 0
      ))
    },
    # A random walk gets its default of 10,000 draws, a free start at the mode, and the proposal
    # size that theory advises.
    MCMClogit = function(seed, chains) {
      coda::mcmc.list(lapply(seq_len(chains), function(chain) {
        MCMCpack::MCMClogit(y ~ ., data, B0 = 1, beta.start = mode,
                            tune = 2.38 / sqrt(ncol(data)), seed = 10 * seed + chain)
      }))
    }
  ))
}

logistic_mode <- function(x, y) {
  design <- cbind(1, x)
  beta <- numeric(ncol(design))
  for (iteration in 1:8) {
    p <- stats::plogis(drop(design %*% beta))
    curvature <- crossprod(design * sqrt(p * (1 - p))) + diag(length(beta))
    beta <- beta + drop(solve(curvature, crossprod(design, y - p) - beta))
  }
  beta
}

logistic_stan_data <- function(data, scale = 1) {
  x <- as.matrix(data[names(data) != "y"])
  list(N = nrow(x), K = ncol(x), X = x, y = data$y, scale = scale)
}

sir_stan_data <- function() list(T = 14, times = 1:14, cases = atune::influenza$in_bed)

# The data of plain.stan for one of the posteriors in plain-models.R.
plain_stan_data <- function(name, data, centred) {
  given <- with(data, switch(name,
    arK = list(
      which = 1, y = y[-(1:K)], X = cbind(1, stats::embed(y, K + 1)[, -1]),
      sizes = c(0, 0, 0, K + 1, 1, 0)
    ),
    earnings = list(which = 2, y = earn, X = cbind(1, height), sizes = c(0, 0, 0, 2, 1, 0)),
    garch = list(which = 3, y = y, known = rep(sigma1, 4), sizes = c(0, 0, 0, 1, 1, 2)),
    gp_pois_regr = list(which = 4, count = k, X = cbind(x), sizes = c(N, 0, 0, 0, 2, 0)),
    kidiq = list(
      which = 5, y = kid_score, X = cbind(1, mom_hs, mom_iq, mom_hs * mom_iq),
      sizes = c(0, 0, 0, 4, 1, 0)
    ),
    kilpisjarvi = list(
      which = 6, y = y, X = cbind(1, x), known = c(pmualpha, pmubeta, psalpha, psbeta),
      sizes = c(0, 0, 0, 2, 1, 0)
    ),
    eight_schools = list(which = 7, y = y, X = cbind(sigma), sizes = c(8, 0, 0, 1, 1, 0)),
    seeds = list(
      which = 8, count = n, trials = N, X = cbind(1, x1, x2, x1 * x2), sizes = c(I, 0, 0, 4, 1, 0)
    ),
    `radon-intercepts` = list(
      which = 9, y = log_radon, X = cbind(log_uppm, floor_measure), g = county_idx,
      sizes = c(J, 0, 0, 3, 2, 0)
    ),
    `radon-slopes` = list(
      which = 10, y = log_radon, X = cbind(floor_measure), g = county_idx,
      sizes = c(J, J, 0, 2, 3, 0)
    ),
    rats = list(which = 11, y = y, X = cbind(x - xbar), g = rat, sizes = c(N, N, 0, 2, 3, 0)),
    pilots = list(
      which = 12, y = y, g = group_id, h = scenario_id, limit = 100,
      sizes = c(n_groups, n_scenarios, 0, 2, 0, 3)
    ),
    peregrines = list(
      which = 13, count = C, X = outer(year, 0:3, "^"), limit = 5, sizes = c(n, 0, 0, 4, 0, 1)
    ),
    `item-response` = list(
      which = 14, count = c(y), g = c(col(y)), h = c(row(y)), sizes = c(J, I, I, 1, 3, 0)
    )
  ))
  zeros <- numeric(length(c(given$y, given$count)))
  all <- utils::modifyList(list(
    centred = as.integer(isTRUE(centred)), N = length(zeros), y = zeros, X = cbind(zeros),
    count = zeros,
    trials = zeros, g = zeros, h = zeros, known = numeric(4), limit = 1
  ), given)
  c(all, K = ncol(all$X))
}
