test_that("each bad argument is named", {
  bad <- list(
    draws = list(0, 1.5, NA, "9", 1:2, 1e12), warmup = list(-1, NULL), chains = list(0, Inf),
    thin = list(0), cores = list(0, NA), seed = list("a", 1e10),
    sampler = list("auto", sampler_auto),
    future = list(NA), progress = list("yes"), init = list(1, c(1, NaN), list(1:2), c(x = 1, y = 2))
  )
  for (name in names(bad)) {
    for (value in bad[[name]]) {
      arguments <- c(list(model_gaussian(1:2)), setNames(list(value), name))
      expect_error(do.call(atune, arguments), paste0("`", name, "`"), class = "atune_input_error")
    }
  }
  expect_error(atune(sum), "`model`")
  expect_error(sampler_ghmc(noise = 2), "`noise`")
  expect_error(sampler_ghmc(step_size = 2:1), "`step_size`")
  expect_error(sampler_hmc(noise = 0.5), "no argument `noise`")
  expect_error(model_sir(c(1, -1), 10), "`cases`")
  expect_error(model_cell_adhesion(matrix(0, 50, 2), times = c(0, 1e9)), "`times`")
})

test_that("bounds, starts and matrices are checked, with the parameter named", {
  expect_error(normal_model(c("a", "b"), lower = c(0, 1), upper = 1), "`lower`.*`b`")
  expect_error(
    atune(normal_model(c("a", "b"), lower = c(b = 0)), init = c(1, 0)), "`init` puts `b`"
  )
  expect_error(model_gaussian(matrix(c(1, 2, 2, 1), 2)), "`precision` is not positive definite")
  expect_error(sampler_ghmc(mass_matrix = c(1, 0)), "`mass_matrix` is not positive definite")
  expect_error(atune(normal_model(), sampler = sampler_hmc(mass_matrix = 1:3)), "`mass_matrix`")
  nowhere <- model_custom(function(x) -Inf, parameters = "a")
  expect_error(atune(nowhere), "No starting point.*a = ", class = "atune_start_error")
  expect_error(atune(nowhere, init = 1), "-Inf at `init`")
})

test_that("a chain starts exactly at init", {
  fit <- quick(normal_model(c("a", "b")), warmup = 0, sampler = sampler_hmc(1e-9),
               init = function(chain) c(b = 7, a = chain))
  expect_equal(fit[[2]][1, ], c(a = 2, b = 7), tolerance = 1e-7)
})

test_that("a faulty gradient or density is caught before sampling", {
  run <- function(gradient, density = function(x) -sum(x^2) / 2) {
    quick(model_custom(density, gradient, c("a", "b")))
  }
  expect_error(run(function(x) 1), "`gradient` must return 2 numbers")
  expect_error(run(function(x) c("1", "2")), "`gradient`.*character")
  expect_error(run(function(x) x * c(-1, 1)), "wrong sign for `b`")
  expect_error(run(function(x) c(NaN, -x[[2]])), "NaN or infinite for `a`")
  expect_error(run(TRUE), "attribute \"gradient\"")
  expect_error(run(NULL, function(x) -x^2), "`log_density` must return one number")
  expect_warning(
    run(function(x) -x * c(1, 1.2)), "disagrees.*`b`", class = "atune_gradient_warning"
  )
})

test_that("odd shapes work, or end in a warning", {
  expect_identical(problems_of(atune(normal_model(1), 1, chains = 1)), "short")
  expect_normal(atune(normal_model(1), chains = 1, seed = 1), 1)
  short <- sampler_auto(max_transitions = 4)
  for (slope in 0:1) {
    improper <- model_custom(function(x) slope * x, function(x) slope, 1)
    expect_gt(length(problems_of(atune(improper, sampler = short, seed = 1))), 0)
  }
  uniform <- model_custom(function(x) 0, function(x) 0, 1, 0, 1)
  expect_margin(atune(uniform, seed = 1), 1, 0.5, 1 / 12, identity)
  kink <- model_custom(function(x) -abs(x), function(x) -sign(x), 1)
  expect_margin(atune(kink, seed = 1), 1, 0, 2, function(p) sign(p - 0.5) * log(10))
})

test_that("a density that is -Inf in part gives counted rejections and right draws", {
  half <- model_custom(function(x) if (x < 0) -Inf else -x^2 / 2, function(x) -x, 1)
  fit <- unchecked(atune(half, seed = 1))
  expect_gt(sum(sampler_stats(fit)$divergences), 0)
  expect_margin(fit, 1, sqrt(2 / pi), 1 - 2 / pi, function(p) qnorm((1 + p) / 2))
})

test_that("a request that cannot fit is refused with its size and a remedy", {
  huge <- model_gaussian(rep(1, 3e5))
  refused <- function(code, text) expect_error(code, text, class = "atune_memory_error")
  refused(atune(huge, 1e9), "PB.*`thin`")
  refused(atune(huge, 10, sampler = sampler_auto("dense")), "dense metric.*low_rank")
  refused(atune(huge, 10, sampler = sampler_ghmc()), "Hessian.*frequencies = FALSE")
  skip_on_cran()
  skip_on_os(c("windows", "mac"))
  code <- "try(atune::atune(atune::model_gaussian(1:100), 5e5), outFile = stdout())"
  command <- paste("ulimit -v 1500000;", file.path(R.home("bin"), "Rscript"), "-e", shQuote(code))
  expect_match(paste(system(command, intern = TRUE), collapse = " "), "GB of memory")
})
