elementwise_cases <- c(arithmetic_cases(), density_cases(), distribution_cases())

test_that("every rule that computes has a grid", {
  skip_if_not_installed("matrixStats")
  skip_if_not_installed("mvtnorm")
  groups <- rule_groups()
  # These move values about or steer the trace, and test-compile-table.R has them.
  others <- c(
    "Equations and interpolation", "Indexing and reshaping", "Control and loops",
    "Environments and packages", "effects"
  )
  rules <- unlist(unname(groups[!names(groups) %in% others]), recursive = FALSE)
  computing <- names(Filter(function(rule) !isTRUE(rule$structural), rules))
  called <- lapply(c(elementwise_cases, vector_cases()), function(case) all.names(case$code))
  refused <- c("dhyper", "dsignrank", "dwilcox")
  expect_setequal(setdiff(sub(".*::", "", computing), unlist(called)), refused)
})

test_that("infinities of opposite sign differ, unless both are log densities", {
  a <- c(Inf, Inf, NA, NaN, 1)
  b <- c(Inf, -Inf, NaN, Inf, Inf)
  expect_identical(close_numbers(a, b, 1, 1), c(TRUE, FALSE, TRUE, FALSE, FALSE))
  expect_identical(close_densities(a, b, 1), c(TRUE, TRUE, TRUE, TRUE, FALSE))
})

test_that("rules give R's value at edge, huge and invalid arguments", {
  # R's own results in such corners change from version to version.
  skip_on_cran()
  for (case in elementwise_cases) expect_no_faults(edge_faults(case, elementwise = TRUE))
  for (case in vector_cases()) expect_no_faults(edge_faults(case, elementwise = FALSE))
})

test_that("rules have R's slopes wherever its function is smooth", {
  skip_on_cran()
  for (case in elementwise_cases) expect_no_faults(slope_faults(case))
})

test_that("tails keep their digits from small shapes to huge ones", {
  set.seed(1)
  a <- 10^runif(300, -6, 12)
  b <- 10^runif(300, -6, 12)
  z <- runif(300, -5, 5)
  x <- pmax(a + z * sqrt(a), runif(300))
  share <- plogis(log(a / b) + z * pmin(sqrt(1 / a + 1 / b), 1))
  tails <- function(p) {
    c(
      pgamma(x * p, a, log.p = TRUE), pgamma(x, a * p, lower.tail = FALSE, log.p = TRUE),
      pbeta(share, a * p, b, log.p = TRUE),
      pbeta(share, a, b * p, lower.tail = FALSE, log.p = TRUE),
      pt(z * p, a, log.p = TRUE), ppois(0:9, 2:11 * p, log.p = TRUE)
    )
  }
  program <- compile_function(tails, model_custom(tails, parameters = 1), as.vector)
  ours <- utils::head(c(program_outputs(program, cbind(1))), -1)
  expect_true(all(close_numbers(tails(1), ours, 1e-7, 1e-9)))
})

test_that("far tails of counts are sums of their densities", {
  value <- function(f, x) call_rust(rust_evaluate, program_for(f, 1), x)[1]
  log_sum <- function(logs) max(logs) + log(sum(exp(logs - max(logs))))
  expect_equal(
    value(function(p) pbinom(30, 1e12, p, log.p = TRUE), 1e-6),
    log_sum(dbinom(0:30, 1e12, 1e-6, log = TRUE)), tolerance = 1e-12
  )
  expect_equal(
    value(function(p) pnbinom(3, 1e6, p, log.p = TRUE), 0.5),
    log_sum(dnbinom(0:3, 1e6, 0.5, log = TRUE)), tolerance = 1e-12
  )
})
