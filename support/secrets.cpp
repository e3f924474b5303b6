#include "support/secrets.hpp"

#include <fmt/format.h>
#include <openssl/rand.h>

#include <algorithm>
#include <cstdio>
#include <memory>
#include <system_error>

#include "proto/adapters/openssl.hpp"
#include "proto/utf8.hpp"
#include "support/byte_order_mark.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto {
namespace {

constexpr std::size_t largest_file = 4096;

std::string random_text(std::size_t size) {
  constexpr std::string_view alphabet = "23456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnpqrstuvwxyz";
  std::string text;
  while (text.size() < size) {
    std::uint8_t byte = 0;
    random_bytes({&byte, 1});
    // Drawing again, unlike taking a remainder, leaves every character equally likely.
    if (const std::size_t index = byte % 64U; index < alphabet.size()) text += alphabet[index];
  }
  return text;
}

Failure unusable(std::string_view what, const std::string& path, std::string_view why) {
  return Failure{fmt::format("cannot use the {} file '{}': {}", what, printable(path), why)};
}

std::string read_small_file(const std::string& path, std::string_view what) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{std::fopen(path.c_str(), "rb"),
                                                             std::fclose};
  std::string content(largest_file + 1, '\0');
  if (file) content.resize(std::fread(content.data(), 1, content.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0) {
    throw unusable(what, path, std::generic_category().message(errno) + "; check the path");
  }
  if (content.size() > largest_file) throw unusable(what, path, "it is over 4 KiB; check the path");
  return content;
}

}  // namespace

void random_bytes(proto::MutableBytes out) {
  if (RAND_bytes(out.data(), static_cast<int>(out.size())) != 1) {
    throw Failure{"OpenSSL has no source of randomness; check its configuration"};
  }
}

std::string generate_password() { return random_text(8); }
std::string generate_token() { return random_text(24); }

std::string read_secret_file(const std::string& path, std::string_view what) {
  std::string text = without_byte_order_mark(read_small_file(path, what));
  text.resize(std::min(text.size(), text.find_first_of("\r\n")));
  if (text.empty()) throw unusable(what, path, fmt::format("put the {} on its first line", what));
  if (std::ranges::any_of(text, [](unsigned char c) { return c < ' ' && c != '\t'; })) {
    throw unusable(what, path, fmt::format("it is not text; save the {} as UTF-8", what));
  }
  if (!proto::is_utf8(proto::as_bytes(text))) {
    throw unusable(what, path, "it is in a legacy encoding; save it as UTF-8");
  }
  return text;
}

StoredPasswords read_vncpasswd_file(const std::string& path) {
  constexpr std::size_t block = 8;
  const std::string content = read_small_file(path, "vncpasswd");
  if (content.size() != block && content.size() != 2 * block) {
    throw unusable("vncpasswd", path,
                   "it is not 8 or 16 bytes long; give a text file as --password-file");
  }
  const auto password_at = [&](std::size_t offset) {
    // The key that every VNC uses, in DES's bit order.
    constexpr proto::DesCipher::Block fixed_key{0xe8, 0x4a, 0xd6, 0x60, 0xc4, 0x72, 0x1a, 0xe0};
    proto::DesCipher::Block plain{};
    std::copy_n(content.data() + offset, block, plain.begin());
    if (!proto::adapters::OpenSslDes::decrypt(fixed_key, plain)) {
      throw unusable("vncpasswd", path, "this OpenSSL has no DES; use --password-file");
    }
    return std::string{plain.begin(), std::ranges::find(plain, 0)};
  };
  StoredPasswords passwords{password_at(0), content.size() > block ? password_at(block) : ""};
  if (passwords.full.empty()) throw unusable("vncpasswd", path, "its password is empty; set one");
  return passwords;
}

}  // namespace deskproto
