# Answers what the core asks about a JAGS model's distributions. See src/rust/src/library.rs.

# Every form, at the number by which the core knows it.
jags_form_list <- unlist(unname(jags_distributions), recursive = FALSE)

new_jags_library <- function() {
  library <- list2env(list(reply = NULL))
  replying <- function(f) {
    function(x) {
      library$reply <- do.call(f, library$request)
      0
    }
  }
  library$form <- replying(jags_form)
  library$formula <- replying(jags_formula)
  library$answer <- function(rows) do.call(jags_answers, c(list(rows), library$request))
  library
}

# The form that takes arguments with these names. Text says why none does, and NULL that no
# distribution has this name.
jags_form <- function(name, labels) {
  if (name %in% names(foreign_distributions)) {
    return(paste0("JAGS has no `", name, "()`. ", foreign_distributions[[name]]))
  }
  usual <- if (name %in% names(jags_aliases)) jags_aliases[[name]] else name
  place <- match(usual, names(jags_distributions))
  if (is.na(place)) {
    return(NULL)
  }
  forms <- jags_distributions[[place]]
  named <- labels[nzchar(labels)]
  fits <- function(form) {
    length(labels) == length(form$parameters) && all(named %in% form$parameters) &&
      !anyDuplicated(named)
  }
  own <- Position(fits, forms)
  if (is.na(own)) {
    return(paste0("These arguments do not fit. Write ", form_calls(forms, name), "."))
  }
  form <- forms[[own]]
  labels[!nzchar(labels)] <- setdiff(form$parameters, named)
  is_number <- vapply(form$ends, is.numeric, NA)
  list(
    number = as.double(sum(lengths(jags_distributions)[seq_len(place - 1)]) + own),
    order = match(form$parameters, labels) - 1, ranks = as.double(form$ranks),
    support = form$support, has_tails = has_tails(form$record),
    ends = as.double(replace(form$ends, !is_number, NA)),
    end_places = match(form$ends, form$parameters) - 1
  )
}

form_calls <- function(forms, name) {
  parameters <- vapply(forms, function(form) toString(form$parameters), "")
  paste0("`", name, "(", parameters, ")`", collapse = " or ")
}

jags_help <- function() {
  forms <- jags_distributions[sort(names(jags_distributions), method = "radix")]
  paste0("* ", mapply(form_calls, forms, names(forms)), collapse = "\n")
}

value_size <- function(form, side) {
  switch(form$support, numbers = , counts = , kernel = 1, definite = side^2, side)
}

# For each parameter, its places among the numbers that follow so many others, in its shape.
parameter_places <- function(form, side, skipped) {
  sizes <- side^form$ranks
  one <- function(rank, before) {
    places <- skipped + before + seq_len(side^rank)
    if (rank == 2) matrix(places, side) else places
  }
  Map(one, form$ranks, cumsum(sizes) - sizes)
}

# The record's arguments, from the numbers of one statement.
form_arguments <- function(form, x, places) {
  shaped <- function(own) if (is.matrix(own)) matrix(x[own], nrow(own)) else x[own]
  do.call(form$arguments, lapply(places, shaped))
}

# Each graph is traced once.
jags_formula <- function(form, side, quantity) {
  key <- paste("jags", form, side, quantity)
  graph <- compiler_cache[[key]] %||% traced_formula(jags_form_list[[form]], side, quantity)
  if (inherits(graph, "obstacle")) {
    return(
      paste0("This distribution cannot be compiled, because ", graph$reason, ". Make it smaller.")
    )
  }
  # A large one would hold its memory.
  if (side <= 20) compiler_cache[[key]] <- graph
  graph
}

traced_formula <- function(form, side, quantity) {
  record <- form$record
  own <- seq_len(switch(quantity, density = value_size(form, side), between = 2, chances = 0, 1))
  places <- parameter_places(form, side, length(own))
  formula <- switch(quantity,
    density = function(x, arguments) {
      log_density_of(record, if (isTRUE(record$is_joint)) matrix(x, 1) else x, arguments)
    },
    above = function(x, arguments) log_tail_of(record, x, arguments, FALSE),
    at_most = function(x, arguments) log_tail_of(record, x, arguments, TRUE),
    between = function(x, arguments) log_mass_between(record, x[1], x[2], arguments),
    quantile = function(x, arguments) {
      quantile <- if (form$support == "counts") count_quantile else quantile_of
      quantile(record, log(x), arguments, TRUE)
    },
    chances = function(x, arguments) arguments
  )
  f <- function(x) {
    x <- unname(x)
    formula(x[own], form_arguments(form, x, places))
  }
  formula_graph(f, max(unlist(places)))
}

# R's quantile functions of counts have no rules, so this finds the count digit by digit.
count_quantile <- function(record, log_p, arguments, lower) {
  count <- 0
  for (step in 2^(30:0)) {
    below <- log_tail_of(record, count + step - 1, arguments, lower)
    count <- count + step * (below < log_p - 64 * .Machine$double.eps)
  }
  count
}
