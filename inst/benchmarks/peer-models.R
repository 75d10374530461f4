# The cases of peers.R. Each has atune's model, and a function of the seed, chains and cores
# for each peer. All take 1000 draws after 1000 of warm-up, unless a comment says otherwise.

# The SIR solver has the tolerance and the limit of steps that atune has.
stan_programs <- list(
  logistic = "
    data { int N; int K; matrix[N, K] X; int y[N]; real scale; }
    parameters { real alpha; vector[K] beta; }
    model {
      alpha ~ normal(0, scale); beta ~ normal(0, scale);
      y ~ bernoulli_logit_glm(X, alpha, beta);
    }",
  gaussian = "
    data { int D; matrix[D, D] P; }
    parameters { vector[D] x; }
    model { target += -0.5 * dot_product(x, P * x); }",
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
    # Debian's BH package points at the system's Boost.
    boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
    time <- system.time(
      model <- rstan::stan_model(model_code = stan_programs[[name]], boost_lib = boost)
    )
    compiled <- list(model = model, seconds = time[["elapsed"]])
    saveRDS(compiled, file)
  }
  message("Stan took ", round(compiled$seconds), " s to compile the ", name, " program.")
  loaded_programs[[name]] <- compiled$model
}

stan_peers <- function(name, data) {
  program <- compile_stan(name)
  rstan::sampling(program, data, chains = 1, iter = 1, algorithm = "Fixed_param", refresh = 0)
  run <- function(metric) {
    function(seed, chains, cores) {
      as.array(rstan::sampling(program, data, seed = seed, chains = chains, cores = cores,
                               refresh = 0, control = list(metric = metric)))
    }
  }
  list(rstan = run("diag_e"), rstan_dense = run("dense_e"))
}

logistic_case <- function(data, model) {
  x <- as.matrix(data[names(data) != "y"])
  loadNamespace("rstanarm")
  loadNamespace("MCMCpack")
  mode <- logistic_mode(x, data$y)
  unit <- rstanarm::normal(0, 1)
  # With the intercept as a plain column, rstanarm puts the same prior on it.
  ones <- cbind(one = 1, data)
  peers <- c(stan_peers("logistic", logistic_stan_data(data)), list(
    rstanarm = function(seed, chains, cores) {
      as.array(rstanarm::stan_glm(
        y ~ 0 + ., stats::binomial(), ones, prior = unit, mean_PPD = FALSE, seed = seed,
        chains = chains, cores = cores, refresh = 0
      ))
    },
    # A random walk gets its default of 10,000 draws, a free start at the mode, and the proposal
    # size that theory advises.
    MCMClogit = function(seed, chains, cores) {
      draws <- parallel::mclapply(seq_len(chains), mc.cores = cores, function(chain) {
        MCMCpack::MCMClogit(y ~ ., data, B0 = 1, beta.start = mode,
                            tune = 2.38 / sqrt(ncol(data)), seed = 10 * seed + chain)
      })
      posterior::as_draws_array(coda::mcmc.list(draws))
    }
  ))
  list(model = model, peers = peers)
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
