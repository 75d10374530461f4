check_seed <- function(seed) {
  if (!is.null(seed)) check_count(seed, "seed", least = -.Machine$integer.max)
}

# Distinct seeds from R's generator.
random_seeds <- function(count) sample.int(.Machine$integer.max, count)

# Runs R code under a seed, and leaves R's generator as it was.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  global <- globalenv()
  before <- global$.Random.seed
  on.exit(
    if (is.null(before)) rm(".Random.seed", envir = global) else global[[".Random.seed"]] <- before
  )
  set.seed(seed)
  code
}
