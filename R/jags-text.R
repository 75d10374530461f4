# A JAGS model's text, from each form in which users have it. It stays bytes, since its comments may
# be in any encoding, and it is never evaluated.

longest_model_text <- 5e6

jags_text <- function(model) {
  text <- if (is.function(model) && !is.primitive(model)) {
    code_text(body(model))
  } else if (is.call(model) || is.expression(model)) {
    code_text(model)
  } else if (inherits(model, "connection")) {
    connection_text(model)
  } else if (is.character(model) && length(model) && !anyNA(model)) {
    if (length(model) == 1 && !is_model_text(model)) file_text(model) else joined_lines(model)
  } else {
    refuse("model", "a path, text, a connection, a function or a quoted block", model)
  }
  if (length(text) > longest_model_text) {
    abort("`model` has over ", counted(longest_model_text, "byte"), ". Use loops to shorten it.")
  }
  text
}

joined_lines <- function(lines) {
  unlist(lapply(lines, function(line) c(charToRaw(line), as.raw(10))), use.names = FALSE) %||% raw()
}

code_text <- function(code) {
  parts <- if (is.expression(code)) as.list(code) else list(code)
  joined_lines(unlist(lapply(parts, deparse, width.cutoff = 500, control = "digits17")))
}

is_model_text <- function(x) {
  has <- function(pattern) grepl(pattern, x, useBytes = TRUE)
  has("\n") || (has("[{]|<-|~.*[(]") && !isTRUE(null_if_failed(file.exists(x))))
}

connection_text <- function(connection) {
  lines <- tryCatch(
    readLines(connection, longest_model_text / 5, warn = FALSE, skipNul = TRUE),
    error = function(e) {
      abort(
        "`model` cannot be read (", conditionMessage(e), "). Give an open connection or a path."
      )
    }
  )
  joined_lines(lines)
}

file_text <- function(path) {
  if (!isTRUE(null_if_failed(utils::file_test("-f", path) && file.access(path, 4) == 0))) {
    abort(
      "`model` is ", describe(path), ", but no file of that name can be read from the working ",
      "directory. Give the path of the model's file, or the model's text."
    )
  }
  # A device or a pipe has no size, so none is waited for.
  size <- min(file.size(path), longest_model_text + 1)
  bytes <- if (size > 0) readBin(normalizePath(path), "raw", size) else raw()
  # Windows calls UTF-16 "Unicode".
  if (paste(bytes[1:2], collapse = "") %in% c("fffe", "feff")) {
    bytes <- iconv(list(bytes), "UTF-16", "UTF-8", toRaw = TRUE)[[1]] %||% bytes
  }
  bytes
}

# One line, without its comment, as a message can show it.
line_of <- function(text, number) {
  text[!as.integer(text) %in% c(10, 13, 32:126)] <- charToRaw(" ")
  line <- strsplit(rawToChar(text), "\r\n|\r|\n")[[1]][number]
  with_ellipsis(trimws(sub("#.*", "", if (is.na(line)) "" else line)), 100)
}

# Where a fault of the core lies, such as "On line 3 of `model`, at `y[2]`".
fault_place <- function(fault) {
  places <- c(
    if (!is.na(fault$line)) sprintf("on line %.0f of `model`", fault$line),
    if (!is.na(fault$node)) paste0("at `", fault$node, "`")
  )
  if (length(places)) toString(places) else "in `model`"
}

# `lead` goes before the place.
abort_fault <- function(fault, text, lead = "There is a problem ", class = NULL, remedy = "") {
  if (fault$kind == "memory") {
    abort("There is not enough memory for this model. Use less data.", class = "atune_memory_error")
  }
  if (fault$kind == "cost") abort(fault$cause, class = c("atune_cost_error", "atune_input_error"))
  line <- if (!is.na(fault$line)) line_of(text, fault$line)
  abort(
    lead, fault_place(fault), ". ", fault$cause, remedy,
    if (isTRUE(nzchar(line))) paste0("\n  ", line),
    class = c(class, "atune_jags_error", "atune_input_error"), fields = fault[c("line", "node")]
  )
}

# Calls one of the core's entries for JAGS models.
call_jags <- function(entry, ..., text) {
  value <- call_rust(entry, ...)
  if (is.list(value) && identical(names(value), "fault")) abort_fault(value$fault, text)
  value
}
