# Writes the C++ source for embed_files().

list(SORT FILES)
set(entries "")
foreach(path IN LISTS FILES)
  cmake_path(GET path FILENAME name)
  file(SIZE ${path} size)
  file(READ ${path} digits HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${digits}")
  string(APPEND entries "      {\"${name}\", {\"${escaped}\", ${size}}},\n")
endforeach()

string(REPLACE "::" ";" parts ${FUNCTION})
list(GET parts 0 space)
list(GET parts 1 function)
file(WRITE ${OUTPUT} "#include \"base/embedded.h\"
namespace ${space} {
base::EmbeddedFiles ${function}() {
  static constexpr base::EmbeddedFile kFiles[] = {
${entries}  };
  return kFiles;
}
}
")
