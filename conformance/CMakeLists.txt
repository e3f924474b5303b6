deskproto_folders(sound)
