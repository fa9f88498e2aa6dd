from passkey_signer.cli.main import main

if __name__ == "__main__":
    main()
