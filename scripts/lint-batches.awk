# Reads lines of "FILE FLAGS" and prints lines of files that can be compiled as one: those with the
# same flags that define no name twice.

function defined_names(file, names,    line, rest, alone) {
  while ((getline line < file) > 0) {
    if (line ~ /foreach_target|^#define|^using namespace [^s]/) alone = 1
    if (line ~ /^using /) {
      if (match(line, /[A-Za-z0-9_]+( =|;)/)) names[word(line)] = line
    } else if (line ~ /^(class|struct|enum) /) {
      sub(/^(class|struct|enum class|enum) /, "", line)
      if (match(line, /^[A-Za-z0-9_]+/)) names[word(line)] = file
      for (rest = line; match(rest, /k[A-Z][A-Za-z0-9]*/); rest = substr(rest, RSTART + RLENGTH))
        names[word(rest)] = file
    } else if (line ~ /^[A-Za-z[]/ && line !~ /^(namespace|template|TEST|RC_|BENCHMARK|INSTANT)/) {
      if (match(line, /[ :][A-Za-z0-9_]+(\(|\{| =)/) && substr(line, RSTART, 1) == " ")
        names[word(line)] = file
    }
  }
  close(file)
  return alone
}

function word(text) {
  text = substr(text, RSTART, RLENGTH)
  gsub(/[^A-Za-z0-9_]/, "", text)
  return text
}

function fits(batch, names,    name) {
  if (flags[batch] != $2 || size[batch] >= 16) return 0
  for (name in names) if ((batch, name) in taken && taken[batch, name] != names[name]) return 0
  return 1
}

BEGIN {
  while (("git ls-files 'src/*.hpp' 'include/*.hpp'" | getline header) > 0)
    defined_names(header, in_headers)
}

{
  split("", names)
  alone = defined_names($1, names)
  # Its own type or constant would be ambiguous beside another file's header.
  for (name in names) if (name ~ /^k?[A-Z]/ && name in in_headers && names[name] != in_headers[name]) alone = 1
  for (batch = 1; batch <= count && (alone || !fits(batch, names)); ++batch);
  if (batch > count) flags[count = batch] = alone ? "alone" : $2
  files[batch] = files[batch] (size[batch]++ ? " " : "") $1
  for (name in names) taken[batch, name] = names[name]
}

END {
  for (batch = 1; batch <= count; ++batch) print files[batch]
}
