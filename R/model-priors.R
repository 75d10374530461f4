# Priors as the core takes them. It has shortcuts for the commonest, and runs the others as one
# program, which is compiled from their records.

# Mirrored in `priors()` of src/rust/src/models.rs. The option lets tests do without them.
prior_shortcuts <- function() {
  getOption("atune.prior_shortcuts", c("normal", "student_t", "cauchy", "exponential", "gamma"))
}

# A specification, or a part of one, whose `priors` the core can evaluate.
with_core_priors <- function(spec) {
  priors <- spec[["priors"]]
  compiled <- which(!prior_names(priors) %in% prior_shortcuts())
  spec$prior_program <- if (length(compiled)) prior_program(priors, compiled)
  for (k in compiled) {
    spec$priors[[k]] <- list(
      distribution = "compiled", spread = prior_scale(priors[[k]]),
      log_mass = priors[[k]][["log_mass"]] %||% 0
    )
  }
  spec
}

# A run asks for its specification several times, so the last few programs are kept.
prior_programs <- new.env(parent = emptyenv())

# The sum of the log densities of the `chosen` priors, as a function of all the priors' parameters.
prior_program <- function(priors, chosen) {
  key <- list(priors, chosen)
  kept <- Find(function(entry) identical(entry$key, key), prior_programs$recent)
  if (is.null(kept)) {
    statements <- prior_statements(priors[chosen], chosen, -Inf)
    program <- compile_density(
      function(x) total_log_density(statements, t(x)),
      new_model("priors", "priors", indexed_names(length(priors)))
    )
    if (is.character(program)) abort("A prior cannot be compiled, because ", program, ".")
    kept <- list(key = key, program = program)
    prior_programs$recent <- utils::head(c(list(kept), prior_programs$recent), 8)
  }
  kept$program
}
