# Writes OUTPUT, which defines what assets.hpp declares, from the FILES under FOLDER.
set(entries "")
foreach(file IN LISTS FILES)
  file(RELATIVE_PATH path "${FOLDER}" "${file}")
  file(SIZE "${file}" size)
  file(READ "${file}" bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND entries "      {\"/${path}\", {\"${bytes}\", ${size}}},\n")
endforeach()

file(WRITE "${OUTPUT}" "#include \"reference_server/web/assets.hpp\"

std::span<const deskproto::server::web::Asset> deskproto::server::web::assets() {
  static constexpr Asset all[] = {
${entries}  };
  return all;
}
")
