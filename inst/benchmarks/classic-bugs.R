# The classic BUGS examples, unedited, beside long runs of JAGS.
# Usage: Rscript classic-bugs.R FOLDER [CACHE] [PATTERN]
# FOLDER is `classic-bugs` of the package nimble. CACHE is a folder that keeps JAGS's draws.

source("common.R")
source("jags-oracle.R")

folder <- argument(1)
cache <- argument(2, tempdir())
scripts <- grep(argument(3, ""), list.files(folder, "[.]cmd$", recursive = TRUE), value = TRUE)

# The model, data, starts and monitors that one of JAGS's scripts names.
read_case <- function(script) {
  lines <- trimws(readLines(file.path(folder, script), warn = FALSE))
  path <- function(word) {
    names <- gsub(".* in +|\"", "", grep(paste0("^(", word, ") +in"), lines, value = TRUE))
    file.path(folder, dirname(script), names[1])
  }
  values <- function(file) {
    home <- new.env()
    if (file.exists(file)) sys.source(file, home)
    as.list(home)
  }
  stem <- function(word) sub("[.]bug$|-data[.]R$", "", basename(path(word)))
  monitor <- sub("^monitor +(set +)?", "", grep("^monitor", lines, value = TRUE))
  list(
    name = paste0(stem("model"), " (", stem("data"), ")"), path = path("model"),
    data = values(path("data")), inits = values(path("inits|parameters")),
    monitor = trimws(sub(", *thin.*", "", monitor)), glm = "load glm" %in% lines
  )
}

# As many iterations as JAGS manages in about so many seconds, up to 100,000 a chain.
reference_of <- function(case, seconds = 20) {
  file <- file.path(cache, paste0(gsub("\\W+", "-", case$name), ".rds"))
  if (!file.exists(file)) {
    run <- function(iterations, inits) {
      run_jags(
        readLines(case$path), case$data, case$monitor, iterations, inits, iterations %/% 5, case$glm
      )
    }
    long <- function(inits) {
      run(round(min(1e5, max(2000, 300 * seconds / run(300, inits)$seconds))), inits)
    }
    # rjags refuses some of the examples' starts.
    from_defaults <- function(error) tryCatch(long(list()), error = conditionMessage)
    saveRDS(tryCatch(long(case$inits), error = from_defaults), file)
  }
  readRDS(file)
}

compare <- function(case) {
  reference <- reference_of(case)
  row <- data.frame(
    model = case$name, seconds = NA, ess = NA, jags_ess = NA, z = NA, worst = "", warned = ""
  )
  if (is.character(reference)) {
    return(replace(row, "warned", "JAGS fails"))
  }
  # The examples' own starts are not used.
  run <- tryCatch(
    observe_run(atune(suppressWarnings(model_jags(case$path, case$data, case$monitor)), seed = 1)),
    atune_error = conditionMessage
  )
  if (is.character(run)) {
    return(replace(row, "warned", paste("refused:", run)))
  }
  stopifnot(setequal(coda::varnames(run$value), coda::varnames(reference$draws)))
  errors <- mass_errors(run$value, reference$draws)
  row[-1] <- list(
    run$seconds, round(least_ess(run$value)), round(least_ess(reference$draws)), max(errors),
    names(which.max(errors)), run$problems
  )
  row
}

cases <- lapply(scripts, read_case)
cases <- cases[!duplicated(vapply(cases, `[[`, "", "name"))]
show_table(each_core(cases, compare))
