FROM gcr.io/oss-fuzz-base/base-builder:ubuntu-24-04
RUN apt-get update && apt-get install --yes --no-install-recommends \
    cmake ninja-build pkg-config python3 libasio-dev libfmt-dev nlohmann-json3-dev libpcap-dev \
    libssl-dev nettle-dev libpng-dev libturbojpeg0-dev zlib1g-dev libisal-dev libmpg123-dev \
    libopus-dev libspeexdsp-dev
# Before this goes to OSS-Fuzz, give the address of the repository here and in project.yaml.
ARG REPOSITORY
RUN git clone --depth 1 "$REPOSITORY" "$SRC/deskproto"
WORKDIR $SRC/deskproto
RUN cp .clusterfuzzlite/build.sh "$SRC/"
