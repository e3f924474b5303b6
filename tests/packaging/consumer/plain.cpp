#include <cstdio>
#include <proto/rfb/client.hpp>

int main() {
  proto::rfb::Client client;
  for (const auto& event : client.receive(proto::as_bytes("RFB 005.000\n")))
    static_cast<void>(event);
  std::fwrite(client.pending_output().data(), 1, client.pending_output().size(), stdout);
}
