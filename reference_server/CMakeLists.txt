deskproto_folders(desktop audio codecs http proxy frontends/rfb)
