# The peers of peers.R. Each is a function of the seed and the number of chains, and takes 1000
# draws after its default warm-up, unless a comment says otherwise.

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
    time <- system.time(model <- stan_compiled(name))
    compiled <- list(model = model, seconds = time[["elapsed"]])
    saveRDS(compiled, file)
  }
  message("Stan took ", round(compiled$seconds), " s to compile the ", name, " program.")
  loaded_programs[[name]] <- compiled$model
}

# A Stan program's peers. Each also takes the number of one of the `forms`, which are lists of data.
# They return the `variables`, in that order.
stan_peers <- function(name, forms, variables) {
  program <- compile_stan(name)
  suppressMessages(rstan::sampling(program, forms[[1]], chains = 0))
  in_r <- function(metric) {
    function(seed, chains, form = 1) {
      as.array(rstan::sampling(
        program, forms[[form]], pars = variables, seed = seed, chains = chains, refresh = 0,
        control = list(metric = metric)
      ), pars = variables)
    }
  }
  in_python <- function(sampler) {
    function(seed, chains, form = 1) {
      python_draws(sampler, name, forms[[form]], variables, seed, chains)
    }
  }
  peers <- list(
    rstan = in_r("diag_e"), `rstan, dense` = in_r("dense_e"), stanli = in_python("stanli"),
    nutpie = in_python("nutpie"), `nutpie, low rank` = in_python("low-rank")
  )
  lapply(peers, structure, forms = length(forms))
}

# The draws of peers.py, with its own time for them. NULL if it was stopped, as when a chain crawls
# in a wrong mode.
python_draws <- function(sampler, name, data, variables, seed, chains) {
  files <- tempfile(fileext = c(".json", ".bin"))
  on.exit(unlink(files))
  jsonlite::write_json(data, files[1], auto_unbox = TRUE, digits = NA)
  printed <- system2(
    Sys.getenv("ATUNE_PYTHON", "python3"),
    shQuote(c("peers.py", sampler, stan_file(name), files, seed, chains, variables)), stdout = TRUE,
    timeout = getOption("peer_seconds", 0)
  )
  if (identical(attr(printed, "status"), 124L)) {
    return(NULL)
  }
  values <- readBin(files[2], 0, file.size(files[2]) / 8)
  structure(
    array(values, c(1000, chains, length(values) / 1000 / chains)),
    seconds = as.numeric(utils::tail(printed, 1))
  )
}

logistic_stan_peers <- function(data) {
  stan_peers("logistic", list(logistic_stan_data(data)), c("alpha", "beta"))
}

logistic_peers <- function(data) {
  loadNamespace("rstanarm")
  loadNamespace("MCMCpack")
  mode <- logistic_mode(as.matrix(data[names(data) != "y"]), data$y)
  # With the intercept as a plain column, rstanarm puts the same prior on it.
  ones <- cbind(one = 1, data)
  c(logistic_stan_peers(data), list(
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

occupancy_stan_data <- function(data) {
  is_seen <- rowSums(data$y, na.rm = TRUE) > 0
  visits <- function(x, sites) t(x[sites, ])[!is.na(t(data$y[sites, ]))]
  parts <- list(
    seen_sites = cbind(1, data$x[is_seen]), other_sites = cbind(1, data$x[!is_seen]),
    seen_visits = cbind(1, visits(data$wind, is_seen)),
    other_visits = cbind(1, visits(data$wind, !is_seen))
  )
  c(
    parts, stats::setNames(lapply(parts, nrow), c("S", "U", "V", "W")),
    list(y = visits(data$y, is_seen), starts = cumsum(c(1, rowSums(!is.na(data$y[!is_seen, ])))))
  )
}

smooth_stan_data <- function(model) {
  basis <- model$smooths[[1]]$design
  of <- function(name) unname(vapply(model$priors[1:2], `[[`, 0, name))
  list(
    N = nrow(basis), K = ncol(basis), y = model$rows$y, X = model$design, Z = basis,
    prior_mean = of("mean"), prior_sd = of("sd"), sigma_rate = model$priors$sigma$rate,
    scale = model$priors[[4]]$scale
  )
}

# The data of stan/plain.stan for one of the posteriors in plain-models.R.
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
