# Faults of text columns, and of files that were read in the wrong way.

warn_data <- function(...) warn(..., class = "atune_data_warning")

# Equal for texts that differ only in case, spaces, Unicode form or a final stop.
text_key <- function(text) {
  text <- utf8_text(text)
  text <- utf8::utf8_normalize(text, map_case = TRUE, map_compat = TRUE, remove_ignorable = TRUE)
  sub("([[:alpha:]])[.,;]$", "\\1", gsub("[[:space:]]+", "", text))
}

check_twins <- function(x, name) {
  values <- if (is.character(x) || is.factor(x)) as.character(unique(x))
  keys <- if (length(values)) text_key(values)
  twin <- anyDuplicated(keys)
  if (twin) {
    pair <- values[c(match(keys[twin], keys), twin)]
    warn_data(
      "`", name, "` has categories that differ only in spaces, case or Unicode form, such as \"",
      pair[1], "\" and \"", pair[2], "\". If they are one, merge them with `trimws()`, ",
      "`tolower()` or `utf8::utf8_normalize()`."
    )
  }
}

check_text <- function(x, name) {
  values <- as.character(unique(x[!is.na(x)]))
  values <- values[!is.na(values)]
  keys <- text_key(values)
  if (!check_numbers_as_text(x, name, values[nzchar(keys)], keys[nzchar(keys)])) {
    check_twins(values, name)
    gaps <- keys %in% c("", "n/a", "#n/a", "null", "nan", "?", ".")
    if (is.character(x) && any(gaps)) {
      warn_data(
        "`", name, "` has the category \"", values[gaps][1], "\". If that means a missing value, ",
        "name it in `na.strings` when you read the file. If not, convert it with `factor()`."
      )
    }
  }
}

# Returns whether it warned.
check_numbers_as_text <- function(x, name, values, keys) {
  number <- paste0(
    "^[<>=']?[-+(\u2212]?[$\u20ac\u00a3]?[-\u2212]?", "[.]?[0-9][0-9.,']*(e[-+]?[0-9]+)?",
    "[%)$\u20ac]?$"
  )
  numeric <- grepl(number, keys)
  dated <- grepl("^[0-9]{1,4}([-/.])([0-9]{1,2}|[a-z]{3})[-/.][0-9]{1,4}", keys)
  if (is.character(x) && length(keys) > 2 && mean(dated) >= 0.75) {
    warn_data("`", name, "` holds dates as text, such as \"", values[dated][1], "\", so each ",
              "counts as a category. Convert it with `as.Date()` or `factor()`.")
    return(TRUE)
  }
  if (!length(keys) || mean(numeric) < 0.75) {
    return(FALSE)
  }
  commas <- numeric & grepl(",", keys, fixed = TRUE)
  if (any(commas) && (is.character(x) || length(values) > 10)) {
    abort(
      "`", name, "` holds numbers as text with commas, such as \"", values[commas][1], "\". For ",
      "decimal commas, read the file with `read.csv2()` or `dec = \",\"`. Remove commas that mark ",
      "thousands."
    )
  }
  if (is.character(x) && length(values) > 2) {
    warn_data(
      "`", name, "` holds numbers as text, such as \"", values[numeric][1], "\"",
      if (!all(numeric)) paste0(" (and \"", values[!numeric][1], "\")"),
      ", so each value counts as a category. Convert it with `as.numeric()` or `factor()`."
    )
  }
  is.character(x) && length(values) > 2
}

check_labels <- function(x, name) {
  labels <- attr(x, "labels")
  excuses <- "refus|n.?t know|missing|no answer|not (applicable|asked|stated)"
  coded <- labels[grepl(excuses, names(labels), ignore.case = TRUE) & labels %in% unclass(x)]
  coded <- coded[!is.na(coded)]
  if (is.numeric(x) && length(coded)) {
    warn_data("`", name, "` uses the code ", coded[[1]], " (\"", names(coded)[1], "\") as a ",
              "number. Set it to NA, or convert the column with `haven::as_factor()`.")
  }
}

# Spreadsheets often end in a row of sums.
check_totals <- function(columns) {
  is_total <- function(x) {
    last <- length(x)
    rest <- x[-last]
    last > 5 && sum(rest != 0, na.rm = TRUE) > 4 && is.finite(x[last]) && x[last] != 0 &&
      abs(x[last]) > max(abs(rest), na.rm = TRUE) &&
      abs(x[last] - sum(as.double(rest), na.rm = TRUE)) < 1e-6 * abs(x[last])
  }
  plain <- Filter(function(x) is.numeric(x) && !is.object(x) && is.null(dim(x)), columns)
  totals <- names(Filter(is_total, plain))
  if (length(totals)) {
    warn_data("The last row of ", quoted(totals), " is the sum of the others. If it is a row of ",
              "totals, leave it out.")
  }
}

# The likeliest reason why a data frame lacks columns, with its remedy.
missing_column_hint <- function(absent, data) {
  key <- function(text) gsub("^(x|\u00ef)[.]{2,}|[^[:alnum:]]", "", text_key(text))
  wanted <- key(absent)
  near <- match(wanted, key(names(data)))
  if (!all(is.na(near))) {
    return(
      paste0("It has ", quoted(names(data)[near[!is.na(near)]]), ": names must match exactly.")
    )
  }
  top <- utils::head(data, 20)
  cells <- c(rownames(top), unlist(lapply(Filter(is.atomic, top), as.character), use.names = FALSE))
  cells <- text_key(gsub("\t", ";", cells[!is.na(cells)], fixed = TRUE, useBytes = TRUE))
  joined <- any(wanted %in% key(unlist(strsplit(text_key(names(data)), "[.;,|]"))))
  if ((joined && ncol(data) == 1) || mean(grepl("[;|]", cells)) > 0.2) {
    paste("Its columns are not split, so the file has another separator. Read it with",
          "`read.csv2()` or `read.delim()`, or set `sep`.")
  } else if (any(wanted %in% key(cells))) {
    paste("The names are in its rows, so the file's header was missed. Read it with",
          "`header = TRUE`, and `skip` the lines above the header.")
  } else if (any(grepl("^X[.]?[0-9]+[.][0-9]+$", names(data))) ||
        all(grepl("^X\\d", names(data)))) {
    paste0("Its names (", quoted(names(data)), ") look like values, so the file may have no ",
           "header. Read it with `header = FALSE` and `col.names`.")
  } else {
    paste0("Its columns are ", quoted(names(data), 10), ". If those are not the file's header, ",
           "check `sep`, `skip` and `header`.")
  }
}
