test_that("a Stan model is sampled on its own scales, and fails clearly once saved", {
  skip_on_cran()
  skip_if_not_installed("rstan")
  code <- "parameters { real<lower=0> rate; simplex[3] p; matrix[2, 2] m; }
    model {
      rate ~ gamma(3, 2); p ~ dirichlet([1, 2, 3]'); to_vector(m) ~ normal([1, 2, 3, 4]', 1);
    }
    generated quantities { real twice = 2 * rate; }"
  # Debian's BH package points at the system's Boost.
  boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
  peer <- rstan::sampling(
    rstan::stan_model(model_code = code, boost_lib = boost), seed = 1, refresh = 0
  )
  model <- model_stan(peer)
  fit <- atune(model, seed = 1, cores = 2)
  expect_identical(coda::varnames(fit), setdiff(names(peer), "lp__"))
  expect_margin(fit, "rate", 1.5, 0.75, function(p) qgamma(p, 3, 2))
  expect_mean(fit, function(x) x[, "p[3]"], 0.5)
  expect_normal(fit, "m[2,1]", 2)
  expect_gt(relative_efficiency(fit, peer)[["worst_case"]], 1)
  start <- c(2, 0.2, 0.3, 0.5, 1:4)
  still <- quick(model, warmup = 0, init = start, sampler = sampler_hmc(1e-9))
  expect_equal(unname(as.matrix(still)[1, ]), c(start, 4), tolerance = 1e-6)
  saved <- unserialize(serialize(quick(model), NULL))
  expect_error(sample_more(saved, 10), class = "atune_pointer_error")
  expect_same_draws(unchecked(sample_more(saved, 10, model = model)), quick(model, draws = 60))
})

test_that("a TMB model is sampled with its random effects", {
  skip_on_cran()
  skip_if_not_installed("TMB")
  source <- file.path(tempdir(), "levels.cpp")
  writeLines(c(
    "#include <TMB.hpp>",
    "template<class Type> Type objective_function<Type>::operator()() {",
    "  PARAMETER(mu); PARAMETER_VECTOR(u);",
    "  return -dnorm(mu, Type(3), Type(1), true) - dnorm(u, mu, Type(1), true).sum();",
    "}"
  ), source)
  system2(file.path(R.home("bin"), "Rscript"), stdout = FALSE, stderr = FALSE,
          c("-e", shQuote(sprintf("TMB::compile('%s', '-O0')", source))))
  dyn.load(TMB::dynlib(file.path(tempdir(), "levels")))
  for (random in list(NULL, "u")) {
    object <- TMB::MakeADFun(
      list(), list(mu = 0, u = c(0, 0)), random = random, DLL = "levels", silent = TRUE
    )
    fit <- atune(model_tmb(object), seed = 1)
    expect_identical(coda::varnames(fit), c("mu", "u[1]", "u[2]"))
    expect_normal(fit, "u[2]", 3, sqrt(2))
  }
  skip_if_not_installed("callr")
  resume <- function(fit) tryCatch(atune::sample_more(fit, 10), error = function(e) class(e)[1])
  expect_identical(callr::r(resume, list(fit)), "atune_pointer_error")
})
