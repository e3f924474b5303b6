# OSS-Fuzz also wants homepage, main_repo and primary_contact, which are for whoever applies to add.
language: c++
base_os_version: ubuntu-24-04
fuzzing_engines:
  - libfuzzer
  - afl
# MemorySanitizer would need every library to be built with it.
sanitizers:
  - address
  - undefined
