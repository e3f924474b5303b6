deskproto_folders(desktop audio codecs frontends/rfb/audio http proxy frontends/rfb)
