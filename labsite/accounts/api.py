from rest_framework import generics, serializers

from labsite.accounts.models import User
from measurements.rest import user_of


class UserSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ["username", "name", "role"]


class MeView(generics.RetrieveAPIView[User]):
    """The account that the token belongs to."""

    serializer_class = UserSerializer

    def get_object(self) -> User:
        return user_of(self.request)
