# The labels of groups and categories: one text for each, however a column holds it.

# Text without a declared encoding is UTF-8 if it can be, and else Latin-1.
utf8_text <- function(text) {
  undeclared <- Encoding(text) %in% c("unknown", "bytes")
  valid <- validUTF8(text)
  text[undeclared & valid] <- iconv(text[undeclared & valid], "UTF-8", "UTF-8")
  text[!valid] <- iconv(text[!valid], "latin1", "UTF-8")
  enc2utf8(text)
}

# Fifteen digits hide the rounding of arithmetic, but long codes and times need every digit.
number_text <- function(x) {
  x <- as.double(x) + 0
  text <- sprintf("%.15g", x)
  long <- which(abs(x) >= 1e9)
  long <- long[abs(x[long]) >= 1e15 | as.double(text[long]) != x[long]]
  text[long] <- sprintf(c("%.17g", "%.0f")[1 + (x[long] == round(x[long]))], x[long])
  replace(text, is.na(x), NA)
}

label_text <- function(x) {
  if (inherits(x, "integer64")) {
    check_installed("bit64", "An integer64 column")
    return(bit64::as.character.integer64(x))
  }
  if (is.factor(x)) {
    levels <- utf8_text(levels(x))
    return(replace(levels, is.na(levels), if ("NA" %in% levels) "<NA>" else "NA")[x])
  }
  if (inherits(x, "haven_labelled")) x <- as.vector(unclass(x))
  values <- unique(x)
  text <- if (is.numeric(x)) number_text(values) else utf8_text(as.character(values))
  text[match(x, values)]
}

# The separator is kept out of the labels, so that different combinations stay different.
joined_labels <- function(labels) {
  if (length(labels) == 1) {
    return(labels[[1]])
  }
  escaped <- lapply(unname(labels), function(x) gsub("\r", "\u240d", x, fixed = TRUE))
  replace(do.call(paste, c(escaped, sep = "\r")), Reduce(`|`, lapply(labels, is.na)), NA)
}

# The inverse, with an element for each of `count` columns.
split_labels <- function(keys, count) {
  if (count == 1) {
    return(list(keys))
  }
  parts <- matrix(unlist(strsplit(paste0(keys, "\r"), "\r", fixed = TRUE)), count)
  lapply(seq_len(count), function(k) unique(gsub("\u240d", "\r", parts[k, ], fixed = TRUE)))
}

# Undoes what R's own conversions vary: 1e+05 for 100000, and a midnight that is left out.
plain_spelling <- function(text) {
  text <- utf8::utf8_normalize(sub("^(\\d{4}-\\d\\d-\\d\\d) 00:00:00$", "\\1", text))
  powers <- grepl("^-?[1-9]([.][0-9]*[1-9])?e[-+][0-9]{2,3}$", text)
  replace(text, powers, number_text(text[powers]))
}

# NA for text that is no number, or has more digits than a double holds.
spelt_number <- function(text) {
  values <- suppressWarnings(as.double(text))
  values[text %in% c("FALSE", "TRUE")] <- text[text %in% c("FALSE", "TRUE")] == "TRUE"
  replace(values, which(abs(values) >= 2^53 | grepl("x", text, ignore.case = TRUE)), NA)
}

# The labels of a new column, spelt as the `known` ones where they can mean only one of those. Text
# such as "007" is the number 7 only if one of the two sides held numbers.
as_known <- function(x, known, were_numbers = FALSE) {
  labels <- if (is.factor(x)) label_text(as.character(x)) else label_text(x)
  values <- unique(labels[!is.na(labels)])
  texts <- utf8_text(known)
  place <- match(values, texts)
  also <- function(given, known) {
    known[known %in% known[duplicated(known)]] <- NA
    ifelse(is.na(place), match(given, known, incomparables = NA), place)
  }
  if (anyNA(place)) place <- also(plain_spelling(values), plain_spelling(texts))
  if (anyNA(place) && (were_numbers || is.numeric(x) || is.logical(x))) {
    place <- also(number_text(spelt_number(values)), number_text(spelt_number(texts)))
  }
  meanings <- attr(x, "labels", exact = TRUE)
  if (anyNA(place) && !is.null(names(meanings))) {
    place <- also(utf8_text(names(meanings))[match(values, label_text(unname(meanings)))], texts)
  }
  as.character(ifelse(is.na(place), values, known[place]))[match(labels, values)]
}

# Columns that hold labels -----------------------------------------------------------------------

# The columns that a call such as `factor(id)` or `interaction(a, b)` turns into labels.
labelled_by <- function(x) {
  makers <- c(
    "factor", "as.factor", "ordered", "as.ordered", "as.character", "interaction", "paste", "paste0"
  )
  if (!call_name(x) %in% makers) {
    return(NULL)
  }
  given <- as.list(x)[-1]
  given <- given[!(names(given) %||% character(length(given))) %in% c("sep", "drop", "lex.order")]
  given <- Filter(Negate(is.character), given)
  if (all(vapply(given, is.symbol, NA))) vapply(given, as.character, "")
}

# The names that a formula's `variables` use only as labels. `groups` stand only after a bar.
label_columns <- function(variables, groups) {
  labels <- lapply(variables, function(x) {
    if (is.symbol(x)) intersect(as.character(x), groups) else labelled_by(x)
  })
  setdiff(unlist(labels), unlist(lapply(variables[lengths(labels) == 0], all.vars)))
}

# R would round codes of over 15 digits when it makes labels of them.
with_long_codes <- function(x, name) {
  is_wide <- inherits(x, "integer64")
  if (!is_wide && (!is.double(x) || is.object(x) || !is.null(dim(x)))) {
    return(x)
  }
  sizes <- if (is_wide) as.double(label_text(x)) else x
  if (!any(abs(sizes) >= 1e15, na.rm = TRUE)) {
    return(x)
  }
  if (!is_wide && any(abs(x) > 2^53, na.rm = TRUE)) {
    warn_data(
      "`", name, "` has codes with more digits than a number holds, so some may have been merged ",
      "when they were read. Read the column as text, with `colClasses = \"character\"`."
    )
  }
  labels <- label_text(x)
  factor(labels, unique(labels[order(sizes, labels, method = "radix")]))
}

# As `interaction()` does with "a.b" and "c" beside "a" and "b.c".
warn_merged_labels <- function(variables, columns, env) {
  for (variable in variables) {
    names <- labelled_by(variable)
    if (!length(names) || !all(names %in% names(columns))) next
    made <- try_variable(variable, columns, env)
    keys <- joined_labels(lapply(columns[names], function(x) label_text(plain_column(x))))
    if (length(made) != length(keys)) next
    firsts <- which(!duplicated(keys) & !is.na(keys) & !is.na(made))
    made <- as.character(made[firsts])
    if (anyDuplicated(made)) {
      warn_data(
        "`", deparse1(variable), "` gives different values the same label, \"",
        made[anyDuplicated(made)], "\", which merges them. ",
        if (length(names) > 1) "Set `sep` to text that no label has." else "Give each its own text."
      )
    }
  }
}

# R spells 100000L and 1e5 differently, so new labels get the type of the `fitted` ones.
with_number_type <- function(x, fitted) {
  if (!is.numeric(fitted) || is.object(fitted) || !is.null(dim(x))) {
    return(x)
  }
  values <- if (column_type(x) == "category") spelt_number(label_text(x)) else x
  if (!is.numeric(values) || any(is.na(values) != is.na(x))) {
    return(x)
  }
  values <- as.double(unclass(values))
  whole <- is.integer(fitted) && all(values == round(values) & abs(values) < 2^31, na.rm = TRUE)
  if (whole) as.integer(values) else values
}
