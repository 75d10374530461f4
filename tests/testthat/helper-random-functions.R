# Writes a random function of four parameters, from vectors of one length, scalars, loops and
# branches.
random_function <- function() {
  size <- sample(c(3, 20, 150), 1)
  data <- list(
    u = rnorm(size), k = rpois(size, 2), z = rbinom(size, 1, 0.5), g = sample(4, size, TRUE),
    design = matrix(rnorm(4 * size) * rbinom(4 * size, 1, 0.8), size), size = size
  )
  pick <- function(...) {
    choices <- as.list(substitute(list(...)))[-1]
    choices[[sample(length(choices), 1)]]
  }
  fill <- function(code, depth) {
    if (identical(code, quote(V))) {
      vector_code(depth - 1)
    } else if (identical(code, quote(S))) {
      scalar_code(depth - 1)
    } else if (identical(code, quote(C))) {
      sample(c(0, 1, -1, 2, 0.5, round(rnorm(1), 2)), 1)
    } else if (is.call(code)) {
      as.call(lapply(code, function(part) if (missing(part)) substitute() else fill(part, depth)))
    } else {
      code
    }
  }
  vector_code <- function(depth) {
    fill(depth = depth, if (depth <= 0) {
      pick(u, x[g], drop(design %*% x), x[1] + x[2] * u, shared)
    } else {
      pick(
        V + V, V - V, V * S, C * V, C - V, V * V, V / (1 + S^2), V / 3, tanh(V), exp(-V^2),
        log(1 + exp(V)),
        1 / (1 + exp(-V)), sqrt(1 + V^2), pmax(V, 0.123), ifelse(V > 0.1, V, S),
        ifelse(z == 1, V, V),
        rev(V), cumsum(V) / size, sapply(V, function(e) e * S), log(plogis(V)),
        log(1 - pnorm(tanh(V))),
        log(0.3 * dnorm(tanh(V)) + 0.7 * dnorm(u, tanh(S)))
      )
    })
  }
  scalar_code <- function(depth) {
    fill(depth = depth, if (depth <= 0) {
      pick(x[1], x[[2]], x[3], x[4], C)
    } else {
      pick(
        S + S, S * S, S - C, sin(S), mean(V), V[2], sum(V^2) / size, if (S > 0.05) S else S, max(V),
        mean(dnorm(u, V, exp(sin(S)), log = TRUE)), mean(dpois(k, exp(tanh(V)), log = TRUE)),
        mean(dbinom(z, 1, plogis(design %*% x + sin(S)), log = TRUE)),
        mean(dt(V, 3 + S^2, log = TRUE)),
        sum(k * shared - exp(shared)) / size, sum(log(pnorm((2 * z - 1) * shared))) / size,
        sum(z * shared - log1p(exp(shared))) / size, -sum(((u - shared) / (1 + S^2))^2) / size
      )
    })
  }
  body <- fill(depth = 3, quote({
    shared <- drop(design %*% x) / 2
    total <- S
    state <- numeric(size)
    w <- V
    for (i in 2:size) {
      state[i] <- C * state[i - 1] / 4 + tanh(w[i] + sum(design[i, ] * x))
      if (w[i] > 0.21) total <- total + state[i]^2 / size else total <- total - z[i] / size
    }
    if (S > 1.01) return(total)
    total + S + S
  }))
  as.function(c(formals(function(x) NULL), body), list2env(data))
}
