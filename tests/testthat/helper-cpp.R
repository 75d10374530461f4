# The two C++ models of test-stan-tmb.R. They take long to compile, and need nothing of atune. So
# tools/test compiles them while Rust does, into the folder that ATUNE_CPP_CACHE names.

stan_code <- function() {
  pair <- if (packageVersion("rstan") >= "2.26") "array[2] vector[3] a;" else "vector[3] a[2];"
  paste(
    "parameters { real<lower=0> rate; simplex[3] p; matrix[2, 2] m;", pair, "vector[0] none; }
    model {
      rate ~ gamma(3, 2); p ~ dirichlet([1, 2, 3]'); to_vector(m) ~ normal([1, 2, 3, 4]', 1);
      for (i in 1:2) a[i] ~ normal([10, 20, 30]' + i, 1);
    }
    generated quantities {
      real twice = 2 * rate; real z = normal_rng(0, rate > 4.5 ? -1 : 1);
      vector[2] log_lik = [-rate, -2 * rate]';
    }"
  )
}

tmb_code <- c(
  "#include <TMB.hpp>",
  "template<class Type> Type objective_function<Type>::operator()() {",
  "  PARAMETER(mu); PARAMETER_VECTOR(u);",
  "  parallel_accumulator<Type> f(this); f -= dnorm(mu, Type(3), Type(1), true);",
  "  for (int i = 0; i < u.size(); i++) f -= dnorm(u(i), mu, Type(1), true);",
  "  return f;",
  "}"
)

# The value of `make(folder)`, which is kept for as long as the code and the versions stay.
compiled_once <- function(package, code, make) {
  folder <- file.path(Sys.getenv("ATUNE_CPP_CACHE", tempdir()), package)
  file <- file.path(folder, "kept.rds")
  key <- list(code, R.version.string, packageVersion(package))
  kept <- if (file.exists(file)) readRDS(file)
  if (!identical(kept$key, key)) {
    unlink(folder, recursive = TRUE)
    dir.create(folder, recursive = TRUE)
    # rstan cannot read a program back into the process that has compiled it.
    kept <- list(key = key, value = make(folder))
    saveRDS(kept, file)
  }
  kept$value
}

stan_program <- function() {
  compiled_once("rstan", stan_code(), function(folder) {
    # The optimiser would double the wait.
    flags <- c(unlist(lapply(tools::makevars_user(), readLines)), "CXX14FLAGS += -O0 -g0",
               "CXX17FLAGS += -O0 -g0")
    writeLines(flags, file.path(folder, "Makevars"))
    withr::local_envvar(R_MAKEVARS_USER = file.path(folder, "Makevars"))
    # Debian's BH package points at the system's Boost.
    boost <- if (!nzchar(system.file("include", "boost", package = "BH"))) "/usr/include"
    rstan::stan_model(model_code = stan_code(), boost_lib = boost)
  })
}

# The path of its library, whose name is "levels".
tmb_library <- function() {
  compiled_once("TMB", tmb_code, function(folder) {
    source <- file.path(folder, "levels.cpp")
    writeLines(tmb_code, source)
    callr::r(function(source) TMB::compile(source, "-O0"), list(source))
    TMB::dynlib(file.path(folder, "levels"))
  })
}
