# A model from its relations alone, with its data by name.
jags <- function(text, ..., monitor = NULL) {
  model_jags(paste("model {", text, "}"), list(...), monitor)
}

jags_fit <- function(text, ..., monitor = NULL, draws = 1000) {
  expect_silent(atune(jags(text, ..., monitor = monitor), draws, seed = 1))
}

# So many draws of the monitors, given these values of the continuous nodes.
reported_at <- function(model, x = list(), count = 1) {
  start <- as_start(model, x)
  withr::with_seed(1, reported_values(model, matrix(start, count, length(start), byrow = TRUE)))
}

# The values of `x`, which the relations define from the data.
computed <- function(text, ...) unname(reported_at(jags(text, ..., monitor = "x"))[1, ])

jags_oracle <- function() {
  skip_if_not_installed("rjags")
  source_benchmark("jags-oracle.R")
}

# JAGS's own value of a node in a model whose stochastic nodes are all observed.
value_in_jags <- function(text, data, node) {
  model <- paste("model {", text, "\n unrelated ~ dnorm(0, 1) }")
  unname(jags_oracle()$run_jags(model, data, node, 1, burn_in = 0)$draws[[1]][1, ])
}

# What the calls of joint distributions take.
jags_vectors <- list(
  v = c(0.5, 2.5, 1.2), A = matrix(c(2, 0.4, -0.3, 0.4, 1, 0.2, -0.3, 0.2, 1.5), 3)
)

used_in <- function(text, data) data[vapply(paste0("\\b", names(data), "\\b"), grepl, NA, text)]

with_unknown_one <- function(text, data, ...) {
  do.call(jags, c(paste("one ~ dnorm(1, 1); seen ~ dnorm(one, 1)\n", text), data, seen = 1, ...))
}

# Here each number of the call is an unknown's value too, so that the compiled formula is what runs.
our_deviance <- function(text, data) {
  direct <- reported_at(do.call(jags, c(text, data, monitor = "deviance")))[[1]]
  model <- with_unknown_one(gsub("(\\d\\.\\d|\\b[vA]\\b)", "(\\1 * one)", text), data)
  total <- c(log_density(model, list(one = 1))) - 2 * dnorm(0, log = TRUE)
  expect_equal(-2 * total, direct, label = text)
  direct
}

expect_deviance <- function(text, y) {
  data <- c(list(y = y), used_in(text, jags_vectors))
  expect_equal(our_deviance(text, data), value_in_jags(text, data, "deviance"), label = text)
}

# A small occupancy model, with a missing visit and with nodes that are drawn afterwards.
five_sites <- function(...) {
  jags("
    psi ~ dunif(0, 1); p ~ dunif(0, 1)
    for (i in 1:5) { z[i] ~ dbern(psi); for (j in 1:2) { y[i, j] ~ dbern(z[i] * p) } }
    new ~ dbin(p, sum(z)); w[1:2] ~ ddirch(c(p, psi))",
    y = cbind(c(0, 1, 1, 0, 0), c(0, 1, 0, NA, 0)), ...
  )
}

# Expects counts of independent draws to be no further out than 4.5 standard errors would be. Rare
# cells are skewed, so this takes the exact tails.
expect_counts <- function(counts, chances, total = sum(counts), label = NULL) {
  tails <- pmin(
    pbinom(counts, total, chances), pbinom(counts - 1, total, chances, lower.tail = FALSE)
  )
  expect_gt(min(tails), pnorm(-4.5), label = label)
}

# Random models --------------------------------------------------------------------------------

# Their expressions mean the same in R and in JAGS. A node has its `text`, and its log density or
# value as R `code`. A state also has all the `values` that it might take.
random_jags_model <- function() {
  one_of <- function(x) x[[sample.int(length(x), 1)]]
  states <- counts <- character()
  state <- function() if (length(counts)) one_of(counts) else "1"
  count <- function() {
    switch(sample(7, 1),
      state(), state(), paste0("max(", state(), ", ", state(), ")"),
      paste0("equals(", state(), ", ", state(), ")"), paste0("(", state(), " * ", state(), ")"),
      paste0("sum(", toString(replicate(3, state())), ")"), paste0("step(", state(), " - 2)")
    )
  }
  index <- function() paste0("1 + min(", count(), ", 2)")
  chance <- function() {
    switch(sample(5, 1),
      "q", paste0("ilogit(a + ", count(), ")"), paste0("q * step(", count(), " - 1)"),
      paste0("ifelse(", count(), " > 0, q, 1 - q^2)"), paste0("w[", index(), "]")
    )
  }
  node <- function(name, law, code, values = NULL) {
    list(name = name, text = paste(name, law), code = str2lang(code), values = values)
  }
  law <- function(name, kind, value = name) {
    p <- chance()
    n <- paste0("min(", count(), ", 3)")
    row <- index()
    switch(kind,
      node(name, sprintf("~ dbern(%s)", p), sprintf("dbinom(%s, 1, %s)", value, p), 0:1),
      node(name, sprintf("~ dbin(%s, %s)", p, n), sprintf("dbinom(%s, %s, %s)", value, n, p), 0:3),
      node(
        name, sprintf("~ dcat(P[%s, ])", row), sprintf("P[%s, %s] / sum(P[%s, ])", row, value, row),
        1:3
      ),
      node(name, sprintf("~ dpois(s + %s) T(1, 3)", n),
           sprintf("dpois(%s, s + %s) / sum(dpois(1:3, s + %s))", value, n, n), 1:3),
      node(name, sprintf("~ dnorm(a * %s, s)", n), sprintf("dnorm(%s, a * %s, s^-0.5)", value, n)),
      node(name, sprintf("~ dinterval(%s, 0.5)", n), sprintf("%s > 0.5", n))
    )
  }
  nodes <- data <- list()
  for (k in seq_len(sample(3:6, 1))) {
    nodes <- c(nodes, list(law(paste0("z", k), sample(4, 1))))
    counts <- c(counts, states[k] <- paste0("z", k))
  }
  for (k in seq_len(sample(2:6, 1))) {
    data[[paste0("y", k)]] <- 1
    nodes <- c(nodes, list(law(paste0("y", k), sample(6, 1), "1")))
  }
  fixed <- c(
    "a ~ dnorm(0, 1)", "q ~ dbeta(2, 3)", "s ~ dgamma(3, 2)", "w <- c(q, 0.4, 1)",
    "P[1, 1:3] <- c(q, s, 0)", "P[2, 1:3] <- c(1, 2, 3)", "P[3, 1:3] <- c(0, exp(a), q)"
  )
  text <- paste(sample(c(fixed, vapply(nodes, `[[`, "", "text"))), collapse = "\n")
  list(text = text, data = data, nodes = nodes, states = states)
}

# Every combination of the states with its `weight`, which includes the priors of `x`.
enumerated <- function(model, x) {
  scope <- list2env(c(x, with(x, list(
    w = c(q, 0.4, 1), P = rbind(c(q, s, 0), 1:3, c(0, exp(a), q)), ilogit = stats::plogis,
    step = function(x) x >= 0, equals = `==`
  ))))
  grid <- expand.grid(lapply(model$nodes[seq_along(model$states)], `[[`, "values"))
  names(grid) <- model$states
  product <- Reduce(function(a, b) call("*", a, b), lapply(model$nodes, `[[`, "code"))
  weights <- apply(grid, 1, function(values) eval(product, as.list(values), scope))
  cbind(
    grid,
    weight = weights * with(x, stats::dnorm(a) * stats::dbeta(q, 2, 3) * stats::dgamma(s, 3, 2))
  )
}
