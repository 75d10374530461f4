# Synthetic data with a response for each family, and small fits that several test files share.
plots <- withr::with_seed(1, local({
  n <- 160
  data <- data.frame(
    site = gl(16, 10), arm = factor(sample(c("a", "b"), n, TRUE, 2:1)), x = rnorm(n),
    hours = exp(rnorm(n, 2, 0.7)), dose = sample(c(1, 2, 5), n, TRUE), tries = sample(5:9, n, TRUE)
  )
  eta <- 0.5 * data$x + 0.5 * (data$arm == "b") + rnorm(16, 0, 0.6)[data$site]
  transform(
    data, y = 50 + 10 * eta + rnorm(n, 0, 5), hit = rbinom(n, 1, plogis(eta)),
    hits = rbinom(n, tries, plogis(eta)), count = rpois(n, hours * exp(eta - 1)),
    clumped = rnbinom(n, 1, mu = exp(eta + 1)), size = rgamma(n, 5, 5 / exp(eta)),
    share = rbeta(n, 20 * plogis(eta), 20 * plogis(-eta)),
    score = c(0, 2, 5)[findInterval(eta + rlogis(n), c(-0.5, 1)) + 1]
  )
}))

plots_fit <- local({
  fits <- list()
  function(...) {
    call <- substitute(model_glm(..., data = plots))
    key <- deparse1(call)
    if (is.null(fits[[key]])) fits[[key]] <<- quick(eval(call), draws = 250, warmup = 150)
    fits[[key]]
  }
})

expect_near <- function(object, expected, within) {
  expect_length(object, length(expected))
  expect_lt(max(abs(object - expected)), within)
}
