# Writes a random function of four parameters, from vectors of one length, scalars, loops and
# branches. Or its value is that of `template`, with random vectors `V` and scalars `S` put in.
random_function <- function(template = NULL) {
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
  template <- template %||% quote({
    total <- S
    state <- numeric(size)
    w <- V
    for (i in 2:size) {
      state[i] <- C * state[i - 1] / 4 + tanh(w[i] + sum(design[i, ] * x))
      if (w[i] > 0.21) total <- total + state[i]^2 / size else total <- total - z[i] / size
    }
    if (S > 1.01) return(total)
    total + S + S
  })
  body <- call("{", quote(shared <- drop(design %*% x) / 2), fill(template, 3))
  as.function(c(formals(function(x) NULL), body), list2env(data))
}

# A template for each rule that holds a routine, a search or a length that varies. Each has a
# `shared` in it, so that it always meets a parameter.
research_templates <- function() {
  square <- quote(matrix(rep_len(tanh(V + shared), 9) * cos(1:9), 3))
  spread <- bquote(crossprod(.(square)) + diag(1:3))
  tall <- quote(cbind(tanh(V + shared), cos(1:size))[c(1:size, 1), ] + c(rep(0, size), 3))
  w <- quote(tanh(V + shared) + u / 7)
  chance <- quote(plogis(tanh(V + shared)))
  shape <- quote(exp(sin(S + shared[1])))
  templates <- alist(
    sum(eigen(.(spread))$values^(1:3)),
    with(eigen(.(spread), symmetric = TRUE), sum(vectors %*% (sqrt(values) * t(vectors)) * 1:9)),
    sum(svd(.(tall))$d * 1:2), with(svd(t(.(tall))), sum(u %*% (log(d) * t(v)) * 1:2)),
    norm(.(square), "2") + norm(.(square), "F") + norm(.(square), "E") + norm(.(square), "I"),
    sum(as.matrix(Matrix::expm(3 * .(square))) * 1:9),
    sum(qr.R(qr(.(tall)))^2 * 1:4) + sum(qr.Q(qr(.(tall)))^3),
    sum(qr.solve(.(tall), c(V, 1))^2), sum(lm.fit(.(tall), c(V, 1))$residuals^2),
    sum(lm.wfit(cbind(1, u), V + shared, exp(.(w)))$coefficients),
    sum(resid(lm(r ~ s, data.frame(r = V, s = .(w))))^2),
    integrate(\(t, a) exp(-a * t^2) * cos(t), sin(S), 2, a = .(shape), rel.tol = 1e-11)$value,
    integrate(\(t, a) dnorm(t, a) * plogis(t), -Inf, Inf, .(shape), rel.tol = 1e-11)$value,
    integrate(\(t, a) exp(-a * t) / (1 + t), sin(S), Inf, .(shape), rel.tol = 1e-11)$value,
    uniroot(\(t, a) t + a * tanh(t) - 1, c(-5, 5), .(shape), tol = 1e-13)$root,
    mean(besselI(4 * .(chance), .(shape))), mean(log(besselK(.(chance), 3 * .(shape), TRUE))),
    mean(besselJ(9 * .(chance), 2) + besselY(1 + .(chance), 0)),
    mean(qgamma(.(chance), .(shape), 2)), mean(qchisq(.(chance), 1 + .(shape), lower.tail = FALSE)),
    mean(qbeta(.(chance), .(shape), .(shape))), mean(qt(.(chance), 2 + .(shape))),
    mean(qf(.(chance), .(shape), 5)), mean(qcauchy(.(chance), S) + qunif(.(chance), 0, .(shape))),
    mean(vapply(c("logit", "probit", "cloglog", "cauchit", "log", "sqrt"), \(name) {
      link <- make.link(name)
      sum(link$linkinv(.(w)), link$mu.eta(.(w)), link$linkfun(.(chance)))
    }, 0)),
    sum(binomial()$dev.resids(z, .(chance), 1)) / size,
    sum(u[which(.(w) > 0.1)]) + S, (.(w))[which.max(.(w))] + u[[which.min(.(w))]],
    sum(sort(.(w)) * 1:size) / size, sum((.(w))[order(.(w))] * u), median(.(w)),
    {
      v <- .(w)
      v[v < 0] <- exp(v[v < 0]) * u[v < 0]
      v[which(v > 0.9)] <- S
      sum(log(v[v > 0.2])) + length(v[-which(v > 0.5)]) + max(v[v > 0], -1)
    },
    {
      term <- total <- 1
      rate <- .(shape)
      n <- 0
      while (term > 1e-14) {
        n <- n + 1
        term <- term * rate / n
        total <- total + term
      }
      total
    },
    {
      v <- .(w)
      total <- 0
      for (i in 1:3) {
        if (v[i] < -0.3) next
        total <- total + v[i] * i
        if (total > 0.8) break
      }
      total + i
    }
  )
  lapply(templates, function(template) eval(call("bquote", template)))
}
