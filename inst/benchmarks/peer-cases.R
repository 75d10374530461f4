# The rows of peers.R. A case has a `kind`, a function that will `make` our model, and one that
# gives its `peers`. `columns(model)` are ours in the peers' order, if they are not its parameters.
# `others` names the peers that have other priors. In a `long` case all take 2 chains, not 4.

source("peer-models.R")
source("plain-models.R")
source("equation-models.R")
source("multilevel-models.R")
source("tail-models.R")
source("latent-models.R")
source("jags-models.R")

peer_case <- function(kind, make, peers, ...) list(kind = kind, make = make, peers = peers, ...)

both_forms <- function(data) lapply(0:1, function(centred) replace(data, "centred", centred))

# A dense metric is hopeless with a thousand parameters.
without_dense <- function(peers) peers[names(peers) != "rstan, dense"]

regression_case <- function(data, without = NULL, ...) {
  peers <- function() replace(logistic_peers(data), without, NULL)
  peer_case("built-in", function() logistic_model(data), peers, ...)
}

plain_case <- function(data, loop) {
  peer_case("plain R", function() plain_logistic(data, loop), function() logistic_stan_peers(data))
}

sir_peers <- function() stan_peers("sir", list(sir_stan_data()), c("beta", "gamma", "phi_inv"))

multilevel_case <- function(name) {
  case <- stats::setNames(eval(multilevel_cases[[name]]), c("formula", "data", "family"))
  make <- function() do.call(model_glm, case)
  peers <- function() {
    loadNamespace("rstanarm")
    variables <- setdiff(multilevel_stan_names, if (name == "cbpp") c("sigma", "cors"))
    c(
      stan_peers("multilevel", both_forms(multilevel_stan_data(make())), variables),
      rstanarm = function(seed, chains) {
        as.array(do.call(rstanarm::stan_glmer, c(case, seed = seed, chains = chains, refresh = 0)))
      }
    )
  }
  peer_case("multilevel", make, peers, columns = in_stan_order, others = "rstanarm")
}

# A calm and a wild regime in the DAX's returns, by the forward algorithm as textbooks write it.
regimes_model <- function(y) {
  density <- function(x) {
    mu <- x[c("mu1", "mu2")]
    sd <- x[["calm"]] + c(0, x[["extra"]])
    stay <- x[c("stay1", "stay2")]
    moves <- matrix(c(stay[1], 1 - stay[2], 1 - stay[1], stay[2]), 2)
    chances <- c(0.5, 0.5)
    total <- 0
    for (t in seq_along(y)) {
      joint <- chances * dnorm(y[t], mu, sd)
      total <- total + log(sum(joint))
      chances <- (joint / sum(joint)) %*% moves
    }
    total + sum(dnorm(mu, log = TRUE), dbeta(stay, 8, 2, log = TRUE)) - sd[[2]]
  }
  plain_model(
    density, c("mu1", "mu2", "calm", "extra", "stay1", "stay2"),
    lower = c(-Inf, -Inf, 0, 0, 0, 0), upper = c(stay1 = 1, stay2 = 1)
  )
}

# `folder` is the data folder. Each entry makes its case when it is called.
peer_cases <- function(folder) {
  german <- function() logistic_data(folder, "german")
  series <- function(y) list(N = length(y), y = y)
  list(
    `German credit` = function() regression_case(german()),
    Musk = function() regression_case(logistic_data(folder, "musk"), "MCMClogit"),
    `100,000 x 50` = function() {
      regression_case(synthetic_logistic(1e5, 50), c("MCMClogit", "rstanarm"), long = TRUE)
    },
    SIR = function() peer_case("built-in", function() model_sir(influenza$in_bed, 763), sir_peers),
    `German credit in R` = function() plain_case(german(), loop = FALSE),
    `German credit as a loop` = function() plain_case(german(), loop = TRUE),
    `Item response` = function() {
      answers <- synthetic_answers()
      data <- list(N = nrow(answers), K = ncol(answers), y = t(answers))
      peer_case("plain R", function() plain_item_response(answers), function() {
        without_dense(stan_peers("item_response", list(data), c("slope", "difficulty", "ability")))
      })
    },
    `Eight schools` = function() {
      data <- posterior_files(folder, "eight_schools")$data
      model <- hierarchical_models$eight_schools(data, FALSE)
      make <- function() plain_model(model$log_density, model$parameters, lower = model$lower)
      peer_case("hierarchical", make, function() {
        stan_peers("schools", list(data[c("y", "sigma")]), c("eta", "mu", "tau"))
      })
    },
    Radon = function() {
      data <- posterior_files(folder, "radon-intercepts")$data
      given <- with(data, list(
        N = N, J = J, y = log_radon, X = cbind(log_uppm, floor_measure), county = county_idx
      ))
      make <- function() hierarchical_models$`radon-intercepts`(data, TRUE)
      peer_case("hierarchical", make, function() {
        stan_peers("radon", both_forms(given), c("alpha", "beta", "mu", "sigma"))
      })
    },
    sleepstudy = function() multilevel_case("sleepstudy"),
    cbpp = function() multilevel_case("cbpp"),
    `mcycle smooth` = function() {
      make <- function() model_glm(accel ~ s(times, k = 20), MASS::mcycle)
      peer_case("smooth", make, function() {
        forms <- both_forms(smooth_stan_data(make()))
        stan_peers("smooth", forms, c("beta", "sigma", "tau", "effects"))
      })
    },
    GARCH = function() {
      model <- dax_model()
      make <- function() {
        plain_model(model$log_density, model$parameters, lower = model$lower, upper = model$upper)
      }
      peer_case("series", make, function() {
        stan_peers("garch", list(series(dax_returns())), model$parameters)
      })
    },
    `Hidden Markov` = function() {
      # A state could shrink onto the holidays' zeros, and the posterior would be improper.
      y <- dax_returns()[dax_returns() != 0]
      peer_case("series", function() regimes_model(y), function() {
        stan_peers("regimes", list(series(y)), c("mu", "calm", "extra", "stay"))
      })
    },
    Volatility = function() {
      peer_case("series", volatility_model, function() {
        forms <- both_forms(series(volatility_data()))
        without_dense(stan_peers("volatility", forms, c("mu", "phi", "sigma", "h")))
      })
    },
    Occupancy = function() {
      case <- make_jags_case("occupancy")
      make <- function() model_jags(case$text, case$data, monitor = c("alpha", "beta"))
      peer_case("JAGS", make, function() {
        stan_peers("occupancy", list(occupancy_stan_data(case$data)), c("alpha", "beta"))
      })
    },
    `SIR with deSolve` = function() peer_case("equations", plain_sir, sir_peers),
    `Lotka-Volterra` = function() {
      data <- posterior_files(folder, "hudson")$data
      peer_case("equations", function() plain_lotka_volterra(data), function() {
        stan_peers("lotka_volterra", list(data), c("theta", "z_init", "sigma"))
      })
    }
  )
}
