# Reference summaries for latent-models.R: a row per parameter, with its mean, standard deviation
# and 5% and 95% quantiles, and their standard errors.

# The trend's states are integrated out by a Kalman filter, and its scales are summed on a grid.
trend_reference <- function(y, points = c(21, 81, 41), smoothed = 4000) {
  state_space <- function(sd) {
    list(
      T = matrix(c(1, 0, 1, 1), 2), Z = c(1, 0), h = sd[1]^2, V = diag(sd[2:3]^2), a = c(0, 0),
      P = diag(100, 2), Pn = diag(100, 2)
    )
  }
  log_density <- function(logs) {
    filter <- stats::KalmanLike(y, state_space(exp(logs)))
    -0.5 * length(y) * (filter$s2 + 2 * filter$Lik - log(filter$s2)) + sum(logs - exp(2 * logs) / 2)
  }
  mode <- stats::optim(c(0, -2, -3), log_density, control = list(fnscale = -1), hessian = TRUE)
  spreads <- sqrt(diag(solve(-mode$hessian)))
  # The level's scale has a long tail towards zero.
  axes <- Map(
    seq, mode$par - c(6, 20, 8) * spreads, mode$par + c(6, 4, 6) * spreads, length.out = points
  )
  grid <- as.matrix(expand.grid(axes))
  heights <- apply(grid, 1, log_density)
  weights <- exp(heights - max(heights)) / sum(exp(heights - max(heights)))
  quantiles <- sapply(1:3, function(k) {
    below <- c(0, cumsum(tapply(weights, grid[, k], sum)))
    edges <- c(axes[[k]], 2 * axes[[k]][points[k]] - axes[[k]][points[k] - 1]) -
      diff(axes[[k]][1:2]) / 2
    curve <- stats::splinefun(edges, below, "monoH.FC")
    exp(sapply(c(0.05, 0.95), \(p) stats::uniroot(\(x) curve(x) - p, range(edges))$root))
  })
  # Each of these points stands for an equal share of the mass.
  chosen <- findInterval((seq_len(smoothed) - 0.5) / smoothed, cumsum(weights)) + 1
  moments <- Reduce(`+`, lapply(chosen, function(row) {
    states <- stats::KalmanSmooth(y, state_space(exp(grid[row, ])))
    cbind(c(states$smooth), c(states$smooth)^2 + c(states$var[, 1, 1], states$var[, 2, 2]))
  })) / smoothed
  moments <- rbind(cbind(colSums(weights * exp(grid)), colSums(weights * exp(2 * grid))), moments)
  data.frame(
    variable = trend_model(y)$parameters, mean = moments[, 1],
    sd = sqrt(moments[, 2] - moments[, 1]^2), mcse_mean = 0, mcse_sd = 0, ess = Inf,
    q05 = c(quantiles[1, ], rep(NA, 2 * length(y))), q95 = c(quantiles[2, ], rep(NA, 2 * length(y)))
  )
}

# `kept` names Stan's variables, in the order of the `model`'s parameters.
stan_reference <- function(program, data, kept, model, draws = 5000) {
  fit <- rstan::sampling(
    program, data, kept, iter = 1000 + draws, warmup = 1000, seed = 1, refresh = 0,
    control = list(adapt_delta = 0.99, max_treedepth = 12)
  )
  message("Stan had ", rstan::get_num_divergent(fit), " divergences.")
  values <- as.array(fit, kept)
  ends <- apply(values, 3, stats::quantile, c(0.05, 0.95))
  table <- ess_table(values)
  data.frame(
    variable = model$parameters, table[c("mean", "sd", "mcse_mean", "mcse_sd")],
    ess = table$ess_tail, q05 = ends[1, ], q95 = ends[2, ], row.names = NULL
  )
}

latent_references <- function(folder) {
  program <- stan_compiled("latent")
  y <- volatility_data()
  german <- logistic_data(folder, "german")
  design <- cbind(1, as.matrix(german[names(german) != "y"]))
  series <- list(kind = 1, N = 1000, P = 0, y = y, outcome = numeric(1000), X = matrix(0, 1000, 0))
  sparse <- list(
    kind = 2, N = nrow(design), P = ncol(design), y = german$y, outcome = german$y, X = design
  )
  list(
    volatility = stan_reference(
      program, series, c("mu", "phi", "scale", "effect"), volatility_model(y)
    ),
    trend = trend_reference(trend_data()),
    sparse = stan_reference(program, sparse, c("scale", "lambda", "effect"), sparse_model(german))
  )
}
