# Where a formula's variables live. A model keeps copies of them and not their environments, so it
# needs a mark to tell a changed variable from another of the same name.

# The environment in which `env` finds a name, or else the empty one.
home_of <- function(name, env) {
  while (!identical(env, emptyenv()) && !exists(name, env, inherits = FALSE)) env <- parent.env(env)
  env
}

# For each name, a mark of that environment. Only the same one has an identical mark.
homes_of <- function(names, env) {
  lapply(stats::setNames(nm = names), function(name) home_mark(home_of(name, env)))
}

# The marks of the living environments that have no name, by their addresses.
home_marks <- new.env(parent = emptyenv())

# A name, or else an empty environment: that holds nothing, and a saved copy is not identical to it.
home_mark <- function(home) {
  if (nzchar(environmentName(home))) {
    return(environmentName(home))
  }
  address <- format.default(home)
  if (is.null(home_marks[[address]])) {
    # R runs this before it uses the address again.
    reg.finalizer(home, forget_home)
    home_marks[[address]] <- new.env(parent = emptyenv())
  }
  home_marks[[address]]
}

forget_home <- function(home) rm(list = format.default(home), envir = home_marks)
