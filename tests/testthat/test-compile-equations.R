skip_if_not_installed("deSolve")

robertson <- function(t, y, k) {
  flows <- c(k[1] * y[1], k[2] * y[2]^2, k[3] * y[2] * y[3])
  list(c(flows[3] - flows[1], flows[1] - flows[2] - flows[3], flows[2]))
}

test_that("rates, starts, names, further arguments and outputs reach the gradient", {
  rates <- function(t, y, parms, feed) {
    with(as.list(c(y, parms)), {
      eaten <- a * prey * hunters
      list(c(feed * sin(t) + prey - eaten, eaten - b * hunters), total = prey + hunters)
    })
  }
  expect_solves(function(x) {
    out <- tight(c(prey = x[["start"]], hunters = 1), c(1, 1.1, 2, 2, 6), rates, x[1:2], feed = 0.3)
    seen <- out[, "time"] %in% c(2, 6)
    sum(log(out[seen, "prey"]), as.data.frame(out)$total^2 * out[, "time"])
  }, c(a = 0.7, b = 1.2, start = 2))
  expect_solves(function(x) {
    flows <- matrix(c(-x[1], x[1], x[2], -x[2]), 2)
    sum(tight(1:2, 0:3, function(t, y, p) list(flows %*% y), NULL)[, "1"]^2)
  }, c(a = 0.7, b = 1.2))
  expect_solves(function(x) {
    rates <- function(t, y, p) list(-p * y * exp(-mean(y)) + c(0, y[-40]))
    sum(tight(rep(x[2], 40), 0:2, rates, x[1])[, -1]^2)
  }, c(a = 0.7, b = 1.2))
})

test_that("random rates of mass action give the same when they are multiplied out", {
  for (seed in 1:18) {
    set.seed(seed)
    size <- seed %% 6 + 1
    # A flow leaves one component for another, at a rate that a third may raise.
    flows <- matrix(sample(size, 18, TRUE), 6)
    rates <- function(t, y, p) {
      change <- p[1] - y / p[2]
      for (k in 1:6) {
        push <- switch(k %% 3 + 1, 1, y[flows[k, 3]], 0.5 + (y[flows[k, 3]] + y[1]) / 2)
        flow <- p[k %% 2 + 3] * y[flows[k, 1]] * push
        change[flows[k, 1]] <- change[flows[k, 1]] - flow
        change[flows[k, 2]] <- change[flows[k, 2]] + flow
      }
      list(change)
    }
    weights <- rnorm(3 * size)
    f <- function(x) sum(weights * tight(x[5] * seq_len(size), c(0, 0.3, 1, 3), rates, x)[-1, -1])
    # Every third system is stiff.
    x <- runif(5, 0.5, 2) * c(1, if (seed %% 3 == 0) 1e-4 else 1, 1, 1, 1)
    both <- lapply(list(NULL, "expand"), function(off) {
      call_rust(rust_evaluate, program_for(f, 5, off), x)
    })
    expect_equal(both[[1]][1], f(x), tolerance = 1e-6)
    expect_equal(both[[1]], both[[2]], tolerance = 1e-6)
    # Only its rounding shows which form has run.
    expect_identical(identical(both[[1]], both[[2]]), size == 6)
  }
})

test_that("multiplying rates out loses no digits, and overflows no sooner", {
  far <- 1e9
  near_far <- function(t, y, p) -p * (y - far)^2
  ours <- function(x) tight(far + 1e3, c(0, 1), function(...) list(near_far(...)), x)[2, 2] - far
  value <- call_rust(rust_evaluate, program_for(ours, 1), 1e-3)[1]
  expect_equal(value, 500, tolerance = 1e-3)
  unseeded <- function(x) {
    rates <- function(t, y, p) list(-p * y * (51234 - y) / 51234)
    deSolve::ode(51234, c(0, 60), rates, x)[2, 2]
  }
  program <- program_for(unseeded, 1)
  for (rate in seq(1, 2, 0.05)) expect_equal(call_rust(rust_evaluate, program, rate), c(51234, 0))
  expect_solution(function(t, y, p) p * y, function(x) 1e200 * exp(6 * x), 0.5, start = 1e200)
})

test_that("slopes stay right where stability limits the explicit steps", {
  rates <- function(t, y, p) {
    infections <- p[1] * y[1] * y[3] / 763
    list(c(7 - infections - 0.01 * y[1], infections - y[2], y[2] - p[2] * y[3]))
  }
  susceptible <- function(tolerance) {
    function(x) {
      sum(deSolve::ode(c(762, 0, 1), 0:14, rates, x, rtol = tolerance, atol = tolerance)[, 2])
    }
  }
  for (tolerance in c(1e-6, 1e-8)) {
    program <- program_for(susceptible(tolerance), 2)
    for (rate in c(seq(400, 600, 20), seq(1500, 2500, 100))) {
      x <- c(rate, rate / 10)
      moved <- function(i, by) susceptible(1e-11)(replace(x, i, x[i] * by))
      slopes <- vapply(1:2, function(i) moved(i, 1.001) - moved(i, 0.999), 0) / (0.002 * x)
      expect_equal(call_rust(rust_evaluate, program, x)[-1], slopes, tolerance = 0.01)
    }
  }
})

test_that("a solver that is too coarse for its states is named as a cause", {
  rates <- function(t, y, p) list(c(-p[1] * y[1] * y[2], p[1] * y[1] * y[2] - 0.2 * y[2]))
  f <- function(x) sum(dpois(3, 1e8 * deSolve::ode(c(1, 1e-8), 0:5 * 20, rates, x)[, 3], TRUE))
  model <- model_custom(f, parameters = "rate", lower = 0.3, upper = 0.5, compile = TRUE)
  expect_error(log_density(model, 0.4), "above all an `atol`", class = "atune_compile_error")
})

test_that("forcing and switches in time are followed", {
  rain <- approxfun(0:4, c(0, 3, 1, 0, 2), rule = 2)
  dose <- approxfun(c(0, 1.5, 4), c(1, 0, 0), "constant", rule = 2)
  expect_solves(function(x) {
    rate <- approxfun(c(0, 4), x[1:2], rule = 2)
    rates <- function(t, y, p) {
      list(p * rain(t) + dose(t) - rate(t) * y + if (t < 2) approx(0:2, 3:1, t)$y else 0)
    }
    sum(tight(1, 0:5, rates, x[3])[, 2]^2)
  }, c(a = 0.7, b = 1.2, c = 2))
  expect_compiles(function(x) sum(rain(x), dose(x)), list(c(0.4, 3.5), c(-1, 9)))
})

# The amount at time 6 of what flows in at rate 1 between two times, and decays at rate `k`.
left_of <- function(from, to, k) sum(exp(-k * (6 - to)) - exp(-k * (6 - from))) / k

test_that("no pulse in time is stepped over, and its times have slopes", {
  x <- c(1.3, 0.001, 0.3)
  box <- function(x) left_of(x[1], x[1] + x[2], x[3])
  expect_solution(function(t, y, p) (t > p[1] && t < p[1] + p[2]) - p[3] * y, box, x)
  expect_solution(function(t, y, p) (floor((t - p[1]) / p[2]) == 0) - p[3] * y, box, x)
  expect_solution(
    function(t, y, p) (round((t - p[1]) / p[2] / 10 - 0.05, 1) == 0) - p[3] * y,
    box, x * c(1, 10, 1)
  )
  unit <- approxfun(0:1, 1:0, "constant", yleft = 0, yright = 0)
  expect_solution(function(t, y, p) unit((t - p[1]) / p[2]) - p[3] * y, box, x)
  expect_solution(
    function(t, y, p) ifelse((t - p[1]) %% 2 < p[2], 1, 0) - p[3] * y,
    function(x) left_of(x[1] + c(0, 2, 4), x[1] + c(0, 2, 4) + x[2], x[3]), x
  )
  expect_solution(
    function(t, y, p) pmax(0, 1 - abs(t - p[1]) / p[2]) - p[3] * y,
    function(x) exp(-x[3] * (6 - x[1])) * 4 * sinh(x[3] * x[2] / 2)^2 / x[3]^2 / x[2], x
  )
  expect_solution(
    function(t, y, p) dnorm(t, p[1], 0.001) - p[2] * y,
    function(x) exp(-x[2] * (6 - x[1]) + (x[2] * 0.001)^2 / 2), x[-2]
  )
  expect_solution(
    function(t, y, p) if (t > p) sqrt(t - p) else 0, function(x) (6 - x)^1.5 / 1.5, x[1]
  )
  expect_solution(
    function(t, y, p) c((t > p[1] & t < p[1] + p[2]) - p[3] * y[1], 1e8 * (y[1] - y[2])), box, x,
    c(0, 0)
  )
})

test_that("a switch on the state is located, and moves with the parameters", {
  expect_solution(
    function(t, y, p) if (y < p[1]) p[2] else -p[3] * (y - 9),
    function(x) 9 + (x[1] - 9) * exp(-x[3] * (6 - x[1] / x[2])), c(1.3, 0.7, 0.3)
  )
  expect_solution(
    function(t, y, p) c(p[1] * y[1], abs(y[1] - p[2]) < p[3]),
    function(x) log((x[2] + x[3]) / (x[2] - x[3])) / x[1], c(0.5, 3, 0.002), 1:0
  )
  expect_solution(
    function(t, y, p) c(if (y[1] > 0) -p else 0, y[1]), function(x) 0.5 / x, 0.7, 1:0
  )
})

test_that("arguments match as deSolve matches them", {
  decay <- function(t, y, k, speed = 1, ...) list(-k * speed * y * (1 + is.null(names(y))))
  for (f in c(
    function(x) deSolve::ode(c(a = 1), 0:2, decay, x, "lsode", 1e-9, 1e-9)[3, 2],
    function(x) deSolve::ode(1, 0:2, decay, x, meth = "ode4", rt = 1e-9, at = 1e-9, sp = 2)[3, 2],
    function(x) deSolve::radau(1, 0:2, decay, x, rtol = 1e-9, atol = 1e-9, mf = 2)[3, 2],
    function(x) deSolve::lsoda(p = 3, parms = x, c(a = 1), 0:2, decay, 1e-9, 1e-9)[3, 2],
    function(x) tight(c(a = 1), 0:2, decay, x, ynames = FALSE)[3, 2]
  )) {
    expect_solves(f, c(k = 0.3))
  }
  by_steps <- function(x) deSolve::ode(1, 0:2, decay, x[1], "rk4")[3, 2]
  expect_remedied(by_steps, "`method`", list(c(0.3, 1), c(-1, 1)))
})

test_that("a solve rejects where it fails, and only where R would have run it", {
  # It explodes before the last time if the rate is above 1.
  grow <- function(r) deSolve::ode(1, c(0, 0.5, 1), function(t, y, p) list(p * y^2), r)[, 2]
  points <- rbind(c(0.5, 1), c(0.5, -1), c(1.5, 1), c(1.5, -1))
  expect_values <- function(f, expected) {
    expect_equal(program_densities(program_for(f, 2), points), expected, tolerance = 1e-4)
  }
  expect_values(function(x) sum(grow(x[1])[3], na.rm = TRUE), c(2, 2, NaN, NaN))
  expect_values(function(x) length(grow(x[1])), c(3, 3, NaN, NaN))
  expect_values(function(x) if (anyNA(grow(x[1]))) stop("failed") else 1, c(1, 1, NaN, NaN))
  expect_values(function(x) tryCatch(grow(x[1])[3], warning = \(w) -9), c(2, 2, NaN, NaN))
  expect_values(function(x) ifelse(x[2] > 0, grow(x[1])[3], 0), c(2, 0, NaN, 0))
  scaled <- function(level, side) if (side > 0) level[3] else -level[3]
  expect_values(function(x) scaled(grow(x[1]), x[2]), c(2, -2, NaN, NaN))
  skipped <- function(level, side) if (side > 0) level[3] else 0
  expect_values(function(x) skipped(grow(x[1]), x[2]), c(2, 0, NaN, 0))
})

test_that("the solves of one program share its memory", {
  bytes <- function(solves) {
    rates <- function(t, y, p) list(-p * y)
    one <- function(k) deSolve::ode(k, 0:1, rates, k, maxsteps = 1e9)[2, 2]
    program_for(function(x) sum(sapply(x * seq_len(solves), one)), 1)$bytes
  }
  expect_equal(c(bytes(1), bytes(20)), c(3.2e8, 3.2e8), tolerance = 0.01)
})

test_that("stiff systems are solved, with gradients", {
  expect_solves(function(x) {
    out <- deSolve::ode(c(1, 0, 0), c(0, 10^(-2:5)), robertson, x, rtol = 1e-8, atol = 1e-14)
    sum(log(out[-1, -1]))
  }, c(a = 0.04, b = 3e7, c = 1e4))
  expect_solves(function(x) {
    rates <- function(t, y, p) list(-1e6 * (y - 2 - cos(x[1] * t) + x[2] * y^2))
    sum(tight(x[3], 0:3, rates, 0)[, 2])
  }, c(a = 0.7, b = 0.1, start = 2))
})

test_that("the error follows the tolerance", {
  error <- function(tolerance) {
    f <- function(x) {
      rates <- function(t, y, p) list(p * c(y[2], -y[1]))
      deSolve::ode(0:1, c(0, 10), rates, x, rtol = tolerance, atol = tolerance)[2, 2]
    }
    abs(call_rust(rust_evaluate, program_for(f, 1), 1)[1] - sin(10))
  }
  expect_gt(error(1e-3), 1e-5)
  expect_lt(error(1e-10), 1e-9)
})

test_that("failed solves are rejected, counted and reported", {
  f <- function(x) {
    out <- deSolve::ode(1, 0:1, function(t, y, p) list(p * y^2), x)
    if (nrow(out) < 2 || out[2, 1] < 1) -Inf else dnorm(x, log = TRUE) - 1e-30 * out[2, 2]
  }
  model <- model_custom(f, parameters = 1, compile = TRUE)
  expect_warning(fit <- atune(model, 200, 200, 1, seed = 1), "could not be solved at \\d+")
  expect_lt(max(as.matrix(fit)), 1.001)
  guarded <- model_custom(function(x) if (x > 0.5) -Inf else f(x), parameters = 1, compile = TRUE)
  expect_false("solver" %in% problems_of(atune(guarded, 200, 200, 1, seed = 1)))
})

test_that("what is not supported is left to R", {
  points <- list(c(0.3, 0.8), c(1.5, -0.4))
  decay <- function(t, y, p) list(-p * y)
  events <- list(data = data.frame(var = "y", time = 1, value = 1, method = "add"))
  solving <- function(...) function(x) sum(deSolve::ode(c(y = x[[1]]), 0:2, decay, x[2], ...))
  expect_remedied(solving(events = events), "`events`")
  expect_falls_back(function(x) {
    peak <- 0
    deSolve::ode(1, 0:2, function(t, y, p) list(p * (peak <<- max(peak, y))), x[1])[3, 2]
  }, "`<<-`")
  expect_remedied(solving(method = "euler"), "`method`")
  expect_falls_back(function(x) sum(deSolve::ode(x, 0:1, "derivs", 1)), "compiled code|`stop")
  expect_remedied(function(x) sum(deSolve::ode(1, c(0, x[1]), decay, x[2])), "`times`")
})

test_that("SEIR and Robertson's system recover their parameters from synthetic data", {
  for (case in source_benchmark("equation-models.R")$synthetic_equations) {
    made <- withr::with_seed(1, case())
    draws <- as.matrix(expect_silent(atune(made$model, 400, 400, 2, seed = 1)))
    expect_lt(max(abs(colMeans(draws) - made$truth) / apply(draws, 2, sd)), 3.5)
    expect_lt(max(apply(draws, 2, sd) / abs(made$truth)), 0.3)
  }
})

test_that("the influenza model in deSolve has the reference posterior", {
  reference <- read.csv(reference_file("data", "sir-reference.csv"))
  model <- source_benchmark("equation-models.R")$plain_sir()
  expect_reference(expect_silent(atune(model, seed = 1)), reference)
})
