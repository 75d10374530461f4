test_that("the built-in multiESS matches the reference values at any scale", {
  expected <- read.csv(reference_file("diagnostics", "expected.csv"))
  for (i in seq_len(nrow(expected))) {
    file <- sub("(\\.csv)?$", ".csv", expected[i, 1])
    chain <- as.matrix(read.csv(reference_file("diagnostics", file)))
    for (scale in c(1, 1e-150, 1e150)) {
      expect_equal(multi_ess(chain * scale), expected$multiess_textbook[i], tolerance = 1e-6)
    }
  }
})

test_that("efficiency() follows its definitions", {
  fit <- atune(model_gaussian(c(1, 4)), 3000, sampler = sampler_hmc(), seed = 1)
  table <- efficiency(fit, window = 500)
  first <- function(draws) window(fit, end = draws)
  expect_lt(
    max(coda::gelman.diag(first(table$converged_at[1]), autoburnin = FALSE)$psrf[, 1]), 1.01
  )
  used <- table$converged_at[1] + 500
  expect_equal(table["min", "cost_per_ess"], 4 * 3 * used / min(coda::effectiveSize(first(used))))
  expect_identical(table["worst_case", "cost"], sum(gradient_counts(fit)[-1]))
  expect_lte(table["worst_case", "ess"], min(summary(fit)$ess_tail) + 1e-6)
  default <- atune(model_gaussian(c(1, 4)), seed = 1)
  ratio <- efficiency(fit)$cost_per_ess / efficiency(default)$cost_per_ess
  expect_equal(unname(relative_efficiency(default, fit)), ratio)
  expect_true(all(efficiency(fit, cost = "seconds")$cost > 0))
})
