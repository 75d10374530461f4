`%||%` <- function(x, fallback) if (is.null(x)) fallback else x

# Consecutive pieces of `1:count`.
chunks <- function(count, size) {
  lapply(seq(1, count, by = size), function(first) first:min(first + size - 1, count))
}

# Pieces of `1:count`, where each element stands for `each` numbers.
pieces_of <- function(count, each, numbers = 1e6) chunks(count, max(1, numbers %/% each))

sum_over <- function(items, f, start = 0) Reduce(function(sum, item) sum + f(item), items, start)

# By itself R looks only every so many calls, however long each takes.
allow_interrupt <- function() Sys.sleep(0)

# A row per draw and a column per chain.
column_of <- function(chains, j) do.call(cbind, lapply(chains, function(chain) chain[, j]))

# Finite numbers must be close. Of the others, only NA and NaN count as the same.
close_numbers <- function(a, b, relative, absolute) {
  ifelse(
    is.finite(a) & is.finite(b), abs(a - b) <= absolute + relative * abs(a),
    ifelse(is.na(a) | is.na(b), is.na(a) & is.na(b), a == b)
  )
}

# The same for log densities, where all that are not finite reject a point alike.
close_densities <- function(a, b, relative, absolute = relative) {
  close_numbers(a, b, relative, absolute) | (!is.finite(a) & !is.finite(b))
}

# The draws of a list of chains, in one matrix.
stacked_chains <- function(chains, columns = TRUE) {
  do.call(rbind, lapply(chains, function(chain) unclass(chain)[, columns, drop = FALSE]))
}
