# Effective sample sizes and convergence, for a list of matrices with a row per draw.

column_of <- function(chains, j) do.call(cbind, lapply(chains, function(chain) chain[, j]))

# The columns that are finite and vary, standardised, because coda and posterior take a tiny
# spread for none. A constant column, such as a fixed derived value, says nothing of the sampler.
informative_columns <- function(chains) {
  pooled <- do.call(rbind, chains)
  spread <- apply(pooled, 2, function(x) max(x) - min(x))
  kept <- is.finite(spread) & spread > 0
  lapply(chains, function(chain) {
    t((t(chain[, kept, drop = FALSE]) - pooled[1, kept]) / spread[kept])
  })
}

worst_case_ess <- function(chains) {
  chains <- informative_columns(chains)
  lowest <- function(j) {
    x <- column_of(chains, j)
    ess <- c(posterior::ess_bulk(x), posterior::ess_tail(x), posterior::ess_basic((x - mean(x))^2))
    if (all(is.na(ess))) NA_real_ else min(ess, na.rm = TRUE)
  }
  each <- without_ess_cap(vapply(seq_len(ncol(chains[[1]])), lowest, 0))
  if (length(each)) min(each) else NA_real_
}

convergence_point <- function(chains, threshold, overall) {
  chains <- informative_columns(chains)
  dim <- ncol(chains[[1]])
  if (length(chains) < 2 || dim == 0) {
    return(NA_real_)
  }
  # coda forms the covariance of all columns that it is given, so it gets a few at a time.
  psrf <- function(columns, draws) {
    part <- lapply(chains, function(chain) coda::mcmc(chain[seq_len(draws), columns, drop = FALSE]))
    coda::gelman.diag(part, autoburnin = FALSE, multivariate = FALSE)$psrf[, 1]
  }
  draws <- 10
  while (draws <= nrow(chains[[1]])) {
    factors <- suppressWarnings(unlist(lapply(chunks(dim, 20), psrf, draws)))
    if (isTRUE(overall(factors) < threshold)) {
      return(draws)
    }
    draws <- draws + max(10, 10 * floor(draws / 200))
  }
  NA_real_
}

paper_ess <- function(chains, measures) {
  standard <- informative_columns(chains)
  usable <- nrow(chains[[1]]) >= 10 && ncol(standard[[1]]) > 0
  each <- if (usable) Reduce(`+`, lapply(standard, coda::effectiveSize)) else NA_real_
  external <- "multi" %in% measures && requireNamespace("mcmcse", quietly = TRUE)
  multi <- NA_real_
  if (usable && "multi" %in% measures) {
    estimate <- if (external) mcmcse::multiESS else multi_ess
    varying <- apply(do.call(rbind, chains), 2, function(x) all(is.finite(x)) && any(x != x[1]))
    one <- function(chain) tryCatch(estimate(chain[, varying, drop = FALSE]), error = function(e) NA)
    multi <- sum(vapply(chains, one, 0))
  }
  table <- data.frame(
    measure = c("min", "mean", "multi"), ess = c(min(each), mean(each), multi),
    source = c("coda", "coda", if (external) "mcmcse" else "built-in")
  )
  table[table$measure %in% measures, ]
}
